package glm

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// negligible is a change in a log density that does not matter.
const negligible = 0.02

// landscape is the posterior under other priors, for finding modes.
type landscape struct {
	Model
	steps []float64 // typical ones, near the origin
	flat  float64   // a slope, over such a step, that leaves nothing to gain

	// volume is the slope, in the family's first coordinate, of the log of the room that
	// the coefficients have. Counting it puts a mode where the mass is, as REML does.
	// A chart counts it already.
	volume float64

	// Where a chart is only approximate, the effects at its center fit the rows too well.
	// So the height is a mean over two opposite points, away from there along these signs,
	// plus the log of their room. One more coordinate is the log of how far away they are.
	signs []float64
}

// under returns the model with other priors. Its coordinates are the chart's if it has
// one, and otherwise the parameters in working units.
func (b *builder) under(params []parameter) *landscape {
	l := &landscape{Model: *b.Model, steps: slices.Repeat([]float64{1}, b.dim), flat: negligible}
	l.wide, l.groups, l.prior = nil, nil, newJointPrior(params, b.aux, b.ladder)
	l.flat *= math.Sqrt(1 - b.overlap) // columns that overlap make a long, shallow ridge
	if l.chart = b.terms.fitted; l.chart != nil {
		if b.family != Gaussian {
			rng := rand.New(rand.NewPCG(1, 1))
			for range b.dim - b.effects {
				l.signs = append(l.signs, float64(2*rng.IntN(2)-1))
			}
			l.steps = append(l.steps, 1/math.Sqrt(float64(2*len(l.signs))))
		}
		return l
	}
	l.steps = b.steps()
	if b.family.hasSigma() {
		l.volume = float64(b.aux)
	} else if b.family == GammaLog {
		l.volume = -float64(b.aux) / 2
	}
	return l
}

// value returns what the prior of parameter i applies to, at x.
func (l *landscape) value(x []float64, i int) float64 {
	if l.chart != nil {
		values := make([]float64, l.effects)
		l.chart.Values(values, nil, x[:l.dim])
		x = values
	}
	p := l.prior.params[i]
	if p.positive {
		return p.shift + p.unit*math.Exp(x[i])
	}
	return p.shift + p.unit*x[i]
}

// spread returns the standard deviation of a coefficient along its own coordinate, at x.
func (l *landscape) spread(x []float64, i int) float64 {
	moved := slices.Clone(x)
	moved[i] += 1 / math.Sqrt(l.curvature(x, i))
	return math.Abs(l.value(moved, i) - l.value(x, i))
}

// height is an objective, whose grad may be nil.
func (l *landscape) height(grad, x []float64) float64 {
	if l.signs != nil {
		return l.meanHeight(grad, x)
	}
	sum := l.logProb(grad, x)
	if l.volume == 0 {
		return sum
	}
	if grad != nil {
		grad[l.aux] += l.volume
	}
	return sum + l.volume*x[l.aux]
}

func (l *landscape) meanHeight(grad, x []float64) float64 {
	effects, reach := float64(len(l.signs)), math.Exp(x[l.dim])
	mean, at, slopes := effects*x[l.dim], slices.Clone(x[:l.dim]), make([]float64, l.dim)
	if clear(grad); grad != nil {
		grad[l.dim] = effects
	}
	for _, side := range []float64{reach, -reach} {
		vec.AddScaled(at[l.effects:], x[l.effects:], side, l.signs)
		if mean += l.logProb(slopes, at) / 2; grad != nil {
			vec.AddScaled(grad[:l.dim], grad, 0.5, slopes)
			grad[l.dim] += side * vec.Dot(l.signs, slopes[l.effects:]) / 2
		}
	}
	return mean
}

// summit climbs until nothing is left to gain.
func (l *landscape) summit(start []float64) (x []float64, height float64) {
	const rounds = 12
	n := len(l.prior.params)
	steps, grad := slices.Clone(l.steps), make([]float64, len(start))
	// The steps change with the positive parameters, and hold while none grows or shrinks threefold.
	measuredAt := make([]float64, n-l.aux)
	stale := func() bool { return floats.Distance(measuredAt, x[l.aux:n], math.Inf(1)) > 1 }
	x, height = start, math.Inf(-1)
	for round := range rounds {
		if round > 0 || stale() {
			copy(measuredAt, x[l.aux:])
			l.measure(steps[:n], x)
		}
		last := height
		x, height = climbFrom(l.height, x, steps, math.Inf(1), l.flat)
		l.height(grad, x)
		vec.Mul(grad, grad, steps)
		if floats.Norm(grad, math.Inf(1)) <= l.flat && !stale() || height-last < negligible {
			break
		}
	}
	return x, height
}

// measure sets the typical steps of the parameters at x.
func (l *landscape) measure(steps, x []float64) {
	for i := range steps {
		c := l.curvature(x, i)
		if i >= l.aux {
			c = max(c, 1) // a logarithm's density is far from quadratic over longer steps
		}
		if c > 0 && !math.IsInf(c, 1) {
			steps[i] = 1 / math.Sqrt(c)
		}
	}
}

// curvature returns minus the second derivative of the height along coordinate i.
func (l *landscape) curvature(x []float64, i int) float64 {
	at, grad := slices.Clone(x), make([]float64, len(x))
	l.height(grad, at)
	slope, step := grad[i], l.steps[i]/100
	at[i] += step
	l.height(grad, at)
	return (slope - grad[i]) / step
}
