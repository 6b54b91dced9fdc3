package pilot

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
)

// Scout evaluates the target for one goroutine, perhaps far from where its mass lies. Out
// there a valid density can overflow, so NaN and +Inf both count as zero density, as does
// everything once the context is done.
type Scout struct {
	*Study
	Rand *rand.Rand

	ctx   context.Context
	noisy kernel.NoisyTarget
	owed  int64
	x     []float64
}

func newScout(ctx context.Context, st *Study, rng *rand.Rand) *Scout {
	s := &Scout{Study: st, Rand: rng, ctx: ctx, x: make([]float64, st.Dim())}
	s.noisy, _ = st.Target.(kernel.NoisyTarget)
	return s
}

// Err returns the context's error.
func (s *Scout) Err() error { return s.ctx.Err() }

// count notes evaluations, and passes them on in lots, since the budget has a lock.
func (s *Scout) count(evaluations int64) {
	if s.owed += evaluations; s.owed >= 32 {
		s.settle()
	}
}

func (s *Scout) settle() {
	owed := s.owed
	s.owed = 0
	s.Spend(owed)
}

// Raw returns the log density as the target gives it.
func (s *Scout) Raw(x []float64) float64 {
	if s.count(1); s.noisy != nil {
		return s.noisy.LogProbNoisy(x, s.Rand)
	}
	return s.Target.LogProb(x)
}

// LogProb returns the log density, which is finite or −Inf.
func (s *Scout) LogProb(x []float64) float64 {
	if s.Err() == nil && is.AllFinite(x) {
		if v := s.Raw(x); is.Finite(v) {
			return v
		}
	}
	return math.Inf(-1)
}

// LogProbGrad is LogProb that writes the gradient, and reports whether that can be used.
func (s *Scout) LogProbGrad(grad, x []float64) (logProb float64, ok bool) {
	if s.Err() == nil && is.AllFinite(x) {
		s.count(1)
		if v := s.Gradient.LogProbGrad(grad, x); is.Finite(v) {
			return v, is.Finite(vec.Dot(grad, grad))
		}
	}
	return math.Inf(-1), false
}

// Along returns the log density at x + t·dir.
func (s *Scout) Along(x []float64, t float64, dir []float64) float64 {
	vec.AddScaled(s.x, x, t, dir)
	return s.LogProb(s.x)
}

// Normal returns a draw of N(0, sd²·I).
func (s *Scout) Normal(sd float64) []float64 {
	u := make([]float64, s.Dim())
	vec.Normals(u, s.Rand)
	floats.Scale(sd, u)
	return u
}

// Retreat moves x toward anchor until its density is positive, and returns it.
func (s *Scout) Retreat(x, anchor []float64) []float64 {
	for range 40 {
		if is.Finite(s.LogProb(x)) {
			return x
		}
		for i := range x {
			x[i] = anchor[i] + (x[i]-anchor[i])*s.Rand.Float64()
		}
	}
	return slices.Clone(anchor)
}

// Draw returns a point of positive density from the normal distribution of an affine
// frame, widened by a factor. Its center must have positive density.
func (s *Scout) Draw(f *bijection.Frame, factor float64) []float64 {
	return s.Retreat(f.Point(s.Normal(factor)), f.Spec.Center)
}

// abyss is how far below a known height the log density must have fallen to show that nothing can lie
// further out. A normal falls so far in a hundred standard deviations.
const abyss = 5000

// Hopeless reports whether a log density is so far below a known one that nothing can lie beyond it.
// Zero density shows no such thing, since the support may have gaps.
func Hopeless(logProb, known float64) bool { return is.Finite(logProb) && logProb < known-abyss }

// Approach goes from one point toward another, a first share of the way and then twice as far each time.
// It returns where it arrives, or where the density became Hopeless beside a known one. Far
// beyond that, an adaptive solver can take minutes for one evaluation.
func (s *Scout) Approach(from, to []float64, share, known float64) []float64 {
	way := floats.SubTo(make([]float64, len(to)), to, from)
	for ; share < 1; share *= 2 {
		if Hopeless(s.Along(from, share, way), known) {
			return floats.AddScaledTo(way, from, share, way)
		}
	}
	return to
}

// Advance takes steps of a kernel.
func (s *Scout) Advance(k kernel.Kernel[*kernel.Point], p *kernel.Point, steps int) error {
	for range steps {
		if err := s.Err(); err != nil {
			return err
		}
		before := p.Tally().Evaluations
		err := k.Step(p, s.Rand)
		if s.count(p.Tally().Evaluations - before); err != nil {
			return err
		}
	}
	return nil
}

// At returns a chain at x.
func (s *Scout) At(space *kernel.Space, x []float64) (*kernel.Point, error) {
	s.count(1)
	return space.At(x)
}
