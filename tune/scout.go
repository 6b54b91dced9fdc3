package tune

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/is"
	"github.com/umcmc/umcmc/internal/show"
	"github.com/umcmc/umcmc/internal/vec"
	"github.com/umcmc/umcmc/kernel"
)

// scout evaluates the target for one goroutine, far from where its mass lies. Out
// there a valid density can overflow, so NaN and +Inf both count as zero density,
// as does everything once the context is done.
type scout struct {
	ctx      context.Context
	target   kernel.Target
	gradient kernel.GradientTarget // nil without one
	rng      *rand.Rand
	calls    int64
	x, grad  []float64 // scratch
}

func newScout(ctx context.Context, target kernel.Target, rng *rand.Rand) *scout {
	s := &scout{ctx: ctx, target: target, rng: rng, x: make([]float64, target.Dim()), grad: make([]float64, target.Dim())}
	s.gradient, _ = target.(kernel.GradientTarget)
	return s
}

func (s *scout) logProb(x []float64) float64 {
	if s.ctx.Err() == nil && is.AllFinite(x) {
		s.calls++
		if v := s.target.LogProb(x); is.Finite(v) {
			return v
		}
	}
	return math.Inf(-1)
}

// along returns the log density at x + t·dir.
func (s *scout) along(x []float64, t float64, dir []float64) float64 {
	vec.AddScaled(s.x, x, t, dir)
	return s.logProb(s.x)
}

// white returns the log density at the whitened point u.
func (s *scout) white(f frame, u []float64) float64 { return s.logProb(f.point(s.x, u)) }

// slope writes the gradient in whitened coordinates into dst, by differences if the
// target has none, and reports whether it is usable.
func (s *scout) slope(dst []float64, f frame, u []float64) bool {
	if s.gradient != nil {
		if s.ctx.Err() != nil || !is.AllFinite(f.point(s.x, u)) {
			return false
		}
		s.calls++
		v := s.gradient.LogProbGrad(s.grad, s.x)
		f.scale.MulT(dst, s.grad)
		return is.Finite(v) && is.Finite(vec.Dot(dst, dst))
	}
	const h = 1e-3
	for i, at := range u {
		u[i] = at + h
		up := s.white(f, u)
		u[i] = at - h
		down := s.white(f, u)
		u[i] = at
		if dst[i] = (up - down) / (2 * h); !is.Finite(dst[i]) {
			dst[i] = 0 // at a wall: climb along it
		}
	}
	return is.Finite(vec.Dot(dst, dst))
}

// reach returns how many lengths of dir it takes for the log density, which is
// here at x, to bend by about as much as a normal one does over one standard
// deviation. The search starts at t. Where the density never bends it is 1.
func (s *scout) reach(x []float64, here float64, dir []float64, t float64) float64 {
	want := max(1, 1e-10*math.Abs(here)) // stay above rounding
	short, long := 0.0, math.Inf(1)
	for range 100 {
		up, down := s.along(x, t, dir)-here, s.along(x, -t, dir)-here
		bend := math.Abs(up + down)
		if is.Finite(up) != is.Finite(down) {
			bend = math.Abs(max(up, down)) // beside a wall, the fall on the open side
		}
		if bend > want/2 && bend < 2*want {
			return t / math.Sqrt(bend/want)
		}
		if bend < want {
			short = t
		} else {
			long = t
		}
		switch {
		case long < 1.5*short:
			return short
		case short > 0 && is.Finite(long):
			t = math.Sqrt(short * long)
		default:
			t *= max(0.03, min(30, math.Sqrt(want/bend)))
		}
		if t < 1e-100 {
			return t
		}
		if t > 1e25 {
			break
		}
	}
	return 1
}

// axes returns the frame at x that scales each axis by its reach.
func (s *scout) axes(x []float64, here float64, guess []float64) (frame, error) {
	lengths, dir := make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		dir[i] = 1
		t := 1.0
		if guess != nil {
			t = guess[i]
		}
		lengths[i] = s.reach(x, here, dir, t)
		dir[i] = 0
	}
	return Frame{Center: slices.Clone(x), Diagonal: lengths}.compile()
}

// firstPoint searches for a point of positive density: first near the origin, then
// at all scales, and in the shapes that constraints tend to leave.
func (s *scout) firstPoint() ([]float64, error) {
	const tries = 20000
	x, first := make([]float64, len(s.x)), ""
	for try := 0; try < tries && s.ctx.Err() == nil; try++ {
		size := 2.0
		if try >= 60 {
			size = math.Pow(10, -6+14*s.rng.Float64())
		}
		for i := range x {
			x[i] = size * s.rng.Float64()
			switch try % 6 {
			case 0:
				x[i] = 2*x[i] - size
			case 1:
				x[i] = -x[i]
			case 2:
				x[i] /= 2
			case 3:
				x[i] *= math.Pow(10, -3*s.rng.Float64())
			}
		}
		if try%6 == 4 {
			slices.Sort(x)
		}
		s.calls++
		switch v := s.target.LogProb(x); {
		case is.Finite(v):
			return x, nil
		case v > 0 && try < 60:
			return nil, fmt.Errorf("%w at %s", kernel.ErrInfiniteDensity, show.Point(x))
		case try == 0:
			first = fmt.Sprintf("at %s the log density is %v", show.Point(x), v)
			if e, ok := s.target.(interface{ Explain([]float64) error }); ok && e.Explain(x) != nil {
				first += ": " + e.Explain(x).Error()
			}
		}
	}
	if err := s.ctx.Err(); err != nil {
		return nil, err
	}
	return nil, fmt.Errorf("%w at all %d points tried (%s); give a point of positive density as Init", kernel.ErrZeroDensity, tries, first)
}

// retreat moves x toward anchor until its density is positive, and returns it.
func (s *scout) retreat(x, anchor []float64) []float64 {
	for range 40 {
		if is.Finite(s.logProb(x)) {
			return x
		}
		for i := range x {
			x[i] = anchor[i] + (x[i]-anchor[i])*s.rng.Float64()
		}
	}
	return slices.Clone(anchor)
}

// draw returns a point of positive density from the normal distribution of f,
// widened by a factor. The center of f must have positive density.
func (s *scout) draw(f frame, factor float64) []float64 {
	u := make([]float64, f.dim())
	vec.Normals(u, s.rng)
	floats.Scale(factor, u)
	return s.retreat(f.point(make([]float64, len(u)), u), f.Center)
}
