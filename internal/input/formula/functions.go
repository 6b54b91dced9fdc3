package formula

import (
	"math"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// learn returns the constants that a call takes from the values of x. New rows get
// those of the data. As in R they come from every row that has a value, even one
// that is dropped for another column.
func (d *Design) learn(call *expr.Node, x rowFunc, from func(x []float64) ([]float64, error)) ([]float64, error) {
	key := call.String()
	if c, ok := d.constants[key]; ok {
		return c, nil
	}
	values := make([]float64, 0, d.table.Len())
	for row := range int32(d.table.Len()) {
		if v := x(row); is.Finite(v) {
			values = append(values, v)
		}
	}
	if len(values) < 2 {
		return nil, d.source.Errorf(call.At, "%s() needs at least two finite values", call.Text)
	}
	c, err := from(values)
	d.constants[key] = c
	return c, err
}

// statistic compiles mean(x) or sd(x).
func (d *Design) statistic(call *expr.Node, x rowFunc) (rowFunc, error) {
	c, err := d.learn(call, x, func(x []float64) ([]float64, error) {
		if call.Is("sd") {
			return []float64{stat.StdDev(x, nil)}, nil
		}
		return []float64{stat.Mean(x, nil)}, nil
	})
	return func(int32) float64 { return c[0] }, err
}

// flag reads an argument that is TRUE or FALSE, and tells if it is one of them.
func flag(n *expr.Node, absent bool) (value, ok bool) {
	switch {
	case n == nil:
		return absent, true
	case n.Kind == expr.Truth, n.Kind == expr.Name && (n.Text == "T" || n.Text == "F"):
		return n.Text[0] == 'T', true
	}
	return false, false
}

// literal reads an argument that is a number, with or without a sign.
func literal(n *expr.Node) (float64, bool) {
	if n.Kind == expr.Unary && n.Text == "-" {
		v, ok := literal(n.Args[0])
		return -v, ok
	}
	return n.Value, n.Kind == expr.Number
}

func (d *Design) scale(call *expr.Node, x rowFunc, center, scale *expr.Node) (rowFunc, error) {
	// Each option is TRUE for the data's own value, FALSE for none, or a number.
	choose := func(option *expr.Node, own, none float64) (float64, error) {
		if on, ok := flag(option, true); on {
			return own, nil
		} else if ok {
			return none, nil
		}
		if v, ok := literal(option); ok {
			return v, nil
		}
		return 0, d.source.Errorf(option.At, "expected TRUE, FALSE or a number")
	}
	c, err := d.learn(call, x, func(x []float64) ([]float64, error) {
		mean := x[0] // exact for a constant
		if floats.Min(x) < floats.Max(x) {
			mean = stat.Mean(x, nil)
		}
		origin, err := choose(center, mean, 0)
		if err != nil {
			return nil, err
		}
		floats.AddConst(-origin, x)
		unit, err := choose(scale, floats.Norm(x, 2)/math.Sqrt(float64(len(x)-1)), 1)
		if err == nil && unit == 0 {
			err = d.source.Errorf(call.At, "scale() would divide by zero: its argument is constant, or its scale is 0")
		}
		return []float64{origin, unit}, err
	})
	return func(row int32) float64 { return (x(row) - c[0]) / c[1] }, err
}

func (d *Design) poly(call *expr.Node) ([]rowFunc, error) {
	args, _ := arguments(d.source, call)
	degree := 1
	if n := args[1]; n != nil {
		if n.Kind != expr.Number || n.Value < 1 || n.Value > MaxDegree || n.Value != math.Trunc(n.Value) {
			return nil, d.source.Errorf(n.At, "the degree must be a whole number from 1 to the limit of %d", MaxDegree)
		}
		degree = int(n.Value)
	}
	raw, ok := flag(args[2], false)
	if !ok {
		return nil, d.source.Errorf(args[2].At, "expected TRUE or FALSE")
	}
	x, err := d.compileIn(call.String(), args[0])
	if err != nil {
		return nil, err
	}
	basis := func(x float64, k int) float64 { return math.Pow(x, float64(k)) }
	if !raw {
		c, err := d.learn(call, x, func(x []float64) ([]float64, error) {
			if distinct := len(slices.Compact(slices.Sorted(slices.Values(x)))); distinct <= degree {
				return nil, d.source.Errorf(call.At, "a polynomial of degree %d needs more than %d distinct values", degree, distinct)
			}
			return newRecurrence(x, degree), nil
		})
		if err != nil {
			return nil, err
		}
		basis = recurrence(c).at
	}
	values := make([]rowFunc, degree)
	for k := range values {
		values[k] = func(row int32) float64 { return basis(x(row), k+1) }
	}
	return values, nil
}

// A recurrence defines polynomials that are orthonormal over some points, by
// b[k+1]·q[k+1] = (x - center - a[k])·q[k] - b[k]·q[k-1] from q[0] = 1/b[0]. It
// holds center, b[0], a[0], b[1], a[1] and so on.
type recurrence []float64

// newRecurrence follows Stieltjes' procedure. It overwrites x.
func newRecurrence(x []float64, degree int) recurrence {
	r := recurrence{stat.Mean(x, nil), math.Sqrt(float64(len(x)))}
	floats.AddConst(-r[0], x)
	q, before := make([]float64, len(x)), make([]float64, len(x))
	floats.AddConst(1/r[1], q)
	for range degree {
		a, b := 0.0, r[len(r)-1]
		for i, v := range q {
			a += x[i] * v * v
		}
		for i, v := range q {
			before[i], q[i] = v, (x[i]-a)*v-b*before[i]
		}
		norm := floats.Norm(q, 2)
		floats.Scale(1/norm, q)
		r = append(r, a, norm)
	}
	return r
}

func (r recurrence) at(x float64, degree int) float64 {
	q, before := 1/r[1], 0.0
	for k := range degree {
		b, a, next := r[2*k+1], r[2*k+2], r[2*k+3]
		before, q = q, ((x-r[0]-a)*q-b*before)/next
	}
	return q
}

// parseDate returns the days since 1970-01-01.
func parseDate(s string) (float64, bool) {
	t, err := time.Parse("2006-1-2", strings.ReplaceAll(s, "/", "-"))
	return float64(t.Unix() / (24 * 60 * 60)), err == nil
}

// readsDates reports whether as.numeric is applied to a column of text. New rows
// follow the data, since a spreadsheet's serial numbers count days from another origin.
func (d *Design) readsDates(call, arg *expr.Node) bool {
	key := call.String()
	if !d.frozen && arg.Kind == expr.Name && isText(d.lookUp(arg)) {
		d.constants[key] = nil
	}
	_, dates := d.constants[key]
	return dates
}

// days compiles as.numeric or as.Date of a column of dates, or as.Date of one date.
func (d *Design) days(call, arg *expr.Node) (rowFunc, error) {
	if day, ok := parseDate(arg.Text); ok && arg.Kind == expr.String {
		return func(int32) float64 { return day }, nil
	}
	if arg.Kind != expr.Name {
		return nil, d.source.Errorf(arg.At, `expected a column of dates, or a date such as "2020-01-31"`)
	}
	c := d.lookUp(arg)
	days := make([]float64, d.table.Len())
	for row := range days {
		text := c.Text(row)
		if i := strings.IndexAny(text, "T "); i > 0 && call.Is("as.Date") {
			text = text[:i]
		}
		var ok bool
		if days[row], ok = parseDate(text); c.Missing(row) {
			days[row] = math.NaN()
		} else if !ok {
			if _, err := c.Check(); err != nil && !c.Dates() {
				return nil, err
			}
			return nil, invalid.Errorf("%s, column %q: %.60q is not a date such as 2020-01-31, which %s needs; as.Date() drops a time of day", d.table.Where(row), c.Name(), c.Text(row), call)
		}
	}
	return func(row int32) float64 { return days[row] }, nil
}

// compareText compiles a comparison such as arm == "treated".
func (d *Design) compareText(n *expr.Node) (rowFunc, error) {
	name, text := n.Args[0], n.Args[1]
	if name.Kind == expr.String {
		name, text = text, name
	}
	if name.Kind != expr.Name {
		return nil, d.source.Errorf(name.At, "only a column can be compared with text")
	}
	c := d.lookUp(name)
	return func(row int32) float64 {
		switch {
		case c.Missing(int(row)):
			return math.NaN()
		case (c.Text(int(row)) == text.Text) == n.Is("=="):
			return 1
		}
		return 0
	}, nil
}
