package formula

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/input/expr"
)

// spline compiles R's ns(): natural cubic splines, which are straight beyond their outer knots.
func (d *Design) spline(call *expr.Node) ([]rowFunc, error) {
	args, _ := arguments(d.source, call)
	intercept, ok := flag(args[3], false)
	if !ok {
		return nil, d.source.Errorf(args[3].At, "expected TRUE or FALSE")
	}
	x, err := d.compileIn(call.String(), args[0])
	if err != nil {
		return nil, err
	}
	knots, err := d.learn(call, x, func(x []float64) ([]float64, error) { return d.placeKnots(call, x, intercept) })
	if err != nil {
		return nil, err
	}
	basis := newBSplines(knots)
	var values []rowFunc
	for _, weights := range basis.natural(intercept) {
		values = append(values, func(row int32) float64 { return basis.continued(weights, x(row)) })
	}
	return values, nil
}

// placeKnots returns all the knots in order. Unless they are given, the outer ones are the
// extremes of x, and the inner ones its evenly spaced quantiles.
func (d *Design) placeKnots(call *expr.Node, x []float64, intercept bool) ([]float64, error) {
	args, _ := arguments(d.source, call)
	df, given, boundary := args[1], args[2], args[4]
	slices.Sort(x)
	outer, inner := []float64{x[0], x[len(x)-1]}, []float64(nil)
	var err error
	if boundary != nil {
		outer, err = d.sortedNumbers(boundary)
		if err != nil || len(outer) != 2 {
			return nil, d.source.Errorf(boundary.At, "expected two numbers, as in c(0, 10)")
		}
		x = slices.DeleteFunc(x, func(v float64) bool { return v < outer[0] || v > outer[1] })
	}
	switch {
	case given != nil:
		if inner, err = d.sortedNumbers(given); err != nil {
			return nil, err
		}
	case df != nil:
		least := 1
		if intercept {
			least = 2
		}
		if df.Kind != expr.Number || df.Value < float64(least) || df.Value > MaxKnots || df.Value != math.Trunc(df.Value) {
			return nil, d.source.Errorf(df.At, "df must be a whole number from %d to the limit of %d", least, MaxKnots)
		}
		inner = quantiles(x, int(df.Value)-least)
	}
	knots := slices.Concat(outer[:1], inner, outer[1:])
	for k := 1; k < len(knots); k++ {
		if !(knots[k] > knots[k-1]) {
			return nil, d.source.Errorf(call.At, "the spline's knots %.6g do not increase: with tied values take a smaller df, or give knots = c(...) within the range", knots)
		}
	}
	return knots, nil
}

// quantiles divides sorted values into count + 1 equal parts, as R's quantile() does.
func quantiles(x []float64, count int) []float64 {
	cuts := slices.Repeat([]float64{math.NaN()}, count)
	for k := 0; k < count && len(x) > 1; k++ {
		whole, part := math.Modf(float64((k+1)*(len(x)-1)) / float64(count+1))
		i := int(whole)
		cuts[k] = x[i] + part*(x[i+1]-x[i])
	}
	return cuts
}

// sortedNumbers reads a number, or several within c().
func (d *Design) sortedNumbers(list *expr.Node) (values []float64, err error) {
	items := []*expr.Node{list}
	if list.Is("c") {
		items = list.Args
	}
	for _, n := range items {
		v, ok := literal(n)
		if !ok || len(values) == MaxKnots {
			return nil, d.source.Errorf(n.At, "expected at most %d numbers, as in c(10, 20)", MaxKnots)
		}
		values = append(values, v)
	}
	slices.Sort(values)
	return values, nil
}

const splineOrder = 4 // cubic

// bSplines is a sequence of knots, whose outer ones stand splineOrder times.
type bSplines []float64

func newBSplines(knots []float64) bSplines {
	return slices.Concat(slices.Repeat(knots[:1], splineOrder-1), knots, slices.Repeat(knots[len(knots)-1:], splineOrder-1))
}

func (t bSplines) count() int { return len(t) - splineOrder }

// interval returns the i for which t[i] ≤ x < t[i+1], or the last such at the upper end.
func (t bSplines) interval(x float64) int {
	return splineOrder - 1 + sort.Search(t.count()-splineOrder, func(k int) bool { return t[splineOrder+k] > x })
}

// at returns a derivative at x, in interval i, of spline j of some order (de Boor 1978).
func (t bSplines) at(x float64, i, j, order, derivative int) (value float64) {
	switch {
	case i < j || i >= j+order:
		return 0
	case order == 1:
		return 1
	}
	rising, falling := x-t[j], t[j+order]-x
	if derivative > 0 {
		rising, falling = float64(order-1), -float64(order-1)
		derivative--
	}
	if width := t[j+order-1] - t[j]; width > 0 {
		value += rising / width * t.at(x, i, j, order-1, derivative)
	}
	if width := t[j+order] - t[j+1]; width > 0 {
		value += falling / width * t.at(x, i, j+1, order-1, derivative)
	}
	return value
}

// continued returns a weighted sum of the splines, which beyond the knots follows its tangent.
func (t bSplines) continued(weights []float64, x float64) (sum float64) {
	inside := min(max(x, t[0]), t[len(t)-1])
	i := t.interval(inside)
	for j := i - splineOrder + 1; j <= i; j++ {
		sum += weights[j] * t.at(inside, i, j, splineOrder, 0)
		if x != inside {
			sum += weights[j] * (x - inside) * t.at(inside, i, j, splineOrder, 1)
		}
	}
	return sum
}

// natural returns the weights of sums that have no curvature at either end: the last
// columns of Q in the QR factorization of those two curvatures. Other bases span the same
// functions, so to give R's coefficients the reflections have the signs of R's qr().
func (t bSplines) natural(intercept bool) (columns [][]float64) {
	first := 1 // the only spline that is not zero at the lower end
	if intercept {
		first = 0
	}
	var normals [][]float64
	for k, end := range []float64{t[0], t[len(t)-1]} {
		v, pivot := make([]float64, t.count()), first+k
		for j := first; j < len(v); j++ {
			v[j] = t.at(end, t.interval(end), j, splineOrder, 2)
		}
		for _, normal := range normals {
			mirror(v, normal)
		}
		clear(v[:pivot])
		length := floats.Norm(v, 2)
		if v[pivot] < 0 {
			length = -length
		}
		v[pivot] += length
		floats.Scale(1/floats.Norm(v, 2), v)
		normals = append(normals, v)
	}
	for j := first + len(normals); j < t.count(); j++ {
		column := make([]float64, t.count())
		column[j] = 1
		for _, normal := range slices.Backward(normals) {
			mirror(column, normal)
		}
		columns = append(columns, column)
	}
	return columns
}

func mirror(v, normal []float64) { floats.AddScaled(v, -2*floats.Dot(v, normal), normal) }
