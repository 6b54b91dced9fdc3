package families

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/kernel"
)

// mostWithoutGradient is the highest dimension at which a case may hide its gradient.
const mostWithoutGradient = 8

// placement is a random affine map x = shift + A·u.
type placement struct {
	shift      []float64
	a, inverse *mat.Dense
	rotated    bool
}

// placement returns a map that shifts and scales. Two in three also rotate and correlate.
func (r random) placement(dim int) (p placement, err error) {
	p = placement{shift: r.normals(dim), a: mat.NewDense(dim, dim, nil), inverse: new(mat.Dense), rotated: !r.oneIn(3)}
	for i, j := range r.Perm(dim) {
		p.a.Set(i, j, r.sign())
	}
	if p.rotated {
		var qr mat.QR
		qr.Factorize(mat.NewDense(dim, dim, r.normals(dim*dim)))
		qr.QTo(p.a)
		correlation := r.uniform(0, 0.8)
		for i := 1; i < dim; i++ {
			floats.AddScaled(p.a.RawRowView(i), correlation, p.a.RawRowView(i-1))
		}
	}
	for i := range dim {
		floats.Scale(r.logUniform(0.2, 5), p.a.RawRowView(i))
	}
	return p, p.inverse.Inverse(p.a)
}

// source returns the u of x.
func (p placement) source(x []float64) []float64 {
	centered := floats.SubTo(make([]float64, len(x)), x, p.shift)
	u := make([]float64, len(x))
	for i := range u {
		u[i] = vec.Dot(p.inverse.RawRowView(i), centered)
	}
	return u
}

// apply returns the distribution of x, for one of u whose coordinates are uncorrelated.
func (p placement) apply(t known.Target) known.Target {
	placed := known.Target{Name: t.Name}
	for i, shift := range p.shift {
		row := p.a.RawRowView(i)
		placed.Mean = append(placed.Mean, shift+floats.Dot(row, t.Mean))
		placed.SD = append(placed.SD, floats.Norm(floats.MulTo(make([]float64, len(row)), row, t.SD), 2))
	}
	placed.Density = func(grad, x []float64) float64 {
		if grad == nil {
			return t.Density(nil, p.source(x))
		}
		inner := make([]float64, len(x))
		logProb := t.Density(inner, p.source(x))
		clear(grad)
		for i, slope := range inner {
			vec.AddScaled(grad, grad, slope, p.inverse.RawRowView(i))
		}
		return logProb
	}
	return placed
}

// place returns a smooth target with uncorrelated coordinates, at a random place and rotation.
func (r random) place(t known.Target) (Case, error) {
	c, _, err := r.placed(t, true)
	return c, err
}

func (r random) placed(t known.Target, smooth bool) (Case, placement, error) {
	p, err := r.placement(t.Dim())
	if err != nil {
		return Case{}, p, err
	}
	placed := p.apply(t)
	target, told := r.disclose(placed, smooth)
	note := fmt.Sprintf("%s; d = %d, rotated %t, %s", t.Name, t.Dim(), p.rotated, told)
	return Case{Target: target, Mean: placed.Mean, SD: placed.SD, Note: note}, p, nil
}

// disclose picks how much the pilot is told of a target.
func (r random) disclose(t known.Target, smooth bool) (_ kernel.Target, told string) {
	switch choice := r.IntN(4); {
	case choice == 0 && t.Dim() <= mostWithoutGradient:
		return known.WithoutGradient(t), "no gradient"
	case choice == 1 || !smooth:
		return t, "gradient"
	}
	return known.Smooth{Target: t}, "smooth"
}

// curve is a log density of one variable, with its slope.
type curve func(z float64) (logProb, slope float64)

// bell returns the normal curve with a given integral.
func bell(weight, mean, sd float64) curve {
	height := math.Log(weight / sd)
	return func(z float64) (float64, float64) {
		standard := (z - mean) / sd
		return height - standard*standard/2, -standard / sd
	}
}

// plus returns the sum of two densities.
func (f curve) plus(g curve) curve {
	return func(z float64) (float64, float64) {
		a, slopeA := f(z)
		b, slopeB := g(z)
		share := 1 / (1 + math.Exp(a-b))
		return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b))), slopeA + share*(slopeB-slopeA)
	}
}

// times returns the product of two densities.
func (f curve) times(g curve) curve {
	return func(z float64) (float64, float64) {
		a, slopeA := f(z)
		b, slopeB := g(z)
		return a + b, slopeA + slopeB
	}
}

// logGamma returns the curve of the log of a gamma variable, scaled to a variance of about 1.
func logGamma(shape float64) curve {
	root := math.Sqrt(shape)
	return func(z float64) (float64, float64) {
		e := math.Exp(z / root)
		return root*z - shape*(e-1), root * (1 - e)
	}
}

// line is the grid for a curve whose features are within some units of 0.
var line = axis{scale: 1, reach: 1e6, cells: 200_000}

// tails returns the 5% and 95% quantiles.
func (f curve) tails() []float64 {
	m := marginal{axis: line}
	for z, width := range line.all() {
		logProb, _ := f(z)
		m.masses = append(m.masses, math.Exp(logProb)*width)
	}
	return m.tails()
}

// moments returns the mean and the standard deviation.
func (f curve) moments() (mean, sd float64) {
	var sums tally
	for z, width := range line.all() {
		logProb, _ := f(z)
		sums.add(math.Exp(logProb)*width, z)
	}
	return sums.mean()[0], sums.sd()[0]
}

// beside returns independent coordinates, of which the first follows one curve and the rest another.
func beside(name string, dim int, first, rest curve) known.Target {
	mean, sd := rest.moments()
	t := known.Target{Name: name, Mean: slices.Repeat([]float64{mean}, dim), SD: slices.Repeat([]float64{sd}, dim)}
	t.Mean[0], t.SD[0] = first.moments()
	t.Density = func(grad, u []float64) (sum float64) {
		f := first
		for i, z := range u {
			logProb, slope := f(z)
			sum += logProb
			if grad != nil {
				grad[i] = slope
			}
			f = rest
		}
		return sum
	}
	return t
}

// ridge returns a case that follows a curve in one direction. In the others it is normal, or
// one time in three a little skewed, as real posteriors are.
func (r random) ridge(name string, f curve, smooth bool) (Case, error) {
	rest := bell(1, 0, 1)
	if r.oneIn(3) {
		rest, name = logGamma(r.logUniform(10, 100)), name+", beside skewed"
	}
	c, p, err := r.placed(beside(name, r.dim(), f, rest), smooth)
	if err != nil || p.rotated && c.Target.Dim() > 1 {
		return c, err
	}
	// One coordinate follows the curve alone.
	c.TailsOf = slices.IndexFunc(mat.Col(nil, 0, p.a), func(v float64) bool { return v != 0 })
	for _, z := range f.tails() {
		c.Tails = append(c.Tails, p.shift[c.TailsOf]+p.a.At(c.TailsOf, 0)*z)
	}
	slices.Sort(c.Tails)
	return c, nil
}
