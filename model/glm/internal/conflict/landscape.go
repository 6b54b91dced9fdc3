package conflict

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/climb"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// negligible is a change in a log density that does not matter.
const negligible = 0.02

// landscape is the posterior under other priors, for finding modes.
type landscape struct {
	*Model
	params  []prior.Parameter
	logProb climb.Objective
	steps   []float64 // typical ones, near the origin
	flat    float64   // a slope, over such a step, that leaves nothing to gain

	// volume is the slope, in the family's first coordinate, of the log of the room that
	// the coefficients have. Counting it puts a mode where the mass is, as REML does.
	// A chart counts it already.
	volume float64

	// Where a chart is only approximate, the effects at its center fit the rows too well.
	// So the height is a mean over two opposite points, away from there along these signs,
	// plus the log of their room. One more coordinate is the log of how far away they are.
	signs []float64
}

// under returns the model with other priors.
func (b *Model) under(params []prior.Parameter) *landscape {
	l := &landscape{Model: b, params: params, logProb: b.Under(b.Chart, params), steps: slices.Repeat([]float64{1}, b.Dim), flat: negligible}
	l.flat *= math.Sqrt(1 - b.Overlap) // columns that overlap make a long, shallow ridge
	if b.Chart != nil {
		if !b.Traits.Normal {
			rng := rand.New(rand.NewPCG(1, 1))
			for range b.Dim - b.Effects {
				l.signs = append(l.signs, float64(2*rng.IntN(2)-1))
			}
			l.steps = append(l.steps, 1/math.Sqrt(float64(2*len(l.signs))))
		}
		return l
	}
	l.steps = b.Steps
	l.volume = b.Traits.Noise * float64(b.Aux)
	return l
}

// values returns what the priors of the scalar parameters apply to, at x.
func (b *Model) values(x []float64) []float64 {
	values := slices.Clone(x[:b.Effects])
	if b.Chart != nil {
		b.Chart.Values(values, nil, x[:b.Dim])
	}
	prior.AddLift(b.Parameters[:b.Scalars], values)
	for i := range b.Scalars {
		values[i] = b.Parameters[i].Value(values[i])
	}
	return values[:b.Scalars]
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
		grad[l.Aux] += l.volume
	}
	return sum + l.volume*x[l.Aux]
}

func (l *landscape) meanHeight(grad, x []float64) float64 {
	effects, reach := float64(len(l.signs)), math.Exp(x[l.Dim])
	mean, at, slopes := effects*x[l.Dim], slices.Clone(x[:l.Dim]), make([]float64, l.Dim)
	if clear(grad); grad != nil {
		grad[l.Dim] = effects
	}
	for _, side := range []float64{reach, -reach} {
		vec.AddScaled(at[l.Effects:], x[l.Effects:], side, l.signs)
		if mean += l.logProb(slopes, at) / 2; grad != nil {
			vec.AddScaled(grad[:l.Dim], grad, 0.5, slopes)
			grad[l.Dim] += side * vec.Dot(l.signs, slopes[l.Effects:]) / 2
		}
	}
	return mean
}

// summit climbs until nothing is left to gain.
func (l *landscape) summit(start []float64) (x []float64, height float64) {
	const rounds = 12
	n := l.Scalars
	steps, grad := slices.Clone(l.steps), make([]float64, len(start))
	// The steps change with the positive parameters, and hold while none grows or shrinks threefold.
	measuredAt := make([]float64, n-l.Aux)
	stale := func() bool { return floats.Distance(measuredAt, x[l.Aux:n], math.Inf(1)) > 1 }
	x, height = start, math.Inf(-1)
	for round := range rounds {
		if round > 0 || stale() {
			copy(measuredAt, x[l.Aux:])
			l.measure(steps[:n], x)
		}
		last := height
		x, height = climb.From(l.height, x, steps, math.Inf(1), l.flat)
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
		if i >= l.Aux {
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
