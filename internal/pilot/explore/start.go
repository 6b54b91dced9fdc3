package explore

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// At the least effort, dispersed climbs go on in lots until they have taken this many
	// gradients. There are at most mostStarts.
	climbing   = 200
	mostStarts = 96

	// climbsPerMode is the least for each known mode, once there are several.
	climbsPerMode = 32

	// usualWidth is that of the box about the origin in which Stan starts its chains, so that models must bear it.
	usualWidth = 2

	// nearTries is how many points near the origin are tried before those at all scales.
	nearTries = 60
)

// firstPoint searches for a point of positive density: first near the origin, then at all
// scales, and in the shapes that constraints tend to leave. It passes over points whose
// gradient is not finite, unless it finds only those.
func (s *climber) firstPoint() ([]float64, error) {
	const tries = 20000
	x, grad, first, passed := make([]float64, s.Dim()), make([]float64, s.Dim()), "", 0
	for try := 0; try < tries && s.Err() == nil; try++ {
		s.guess(x, try)
		switch v := s.Raw(x); {
		case is.Finite(v):
			if s.Gradient == nil || passed == nearTries {
				return x, nil
			}
			if _, ok := s.LogProbGrad(grad, x); ok {
				return x, nil
			}
			passed++
		case v > 0 && try < nearTries:
			return nil, fmt.Errorf("%w at %s", kernel.ErrInfiniteDensity, show.Point(x))
		case first == "":
			first = fmt.Sprintf("at %s the log density is %v", show.Point(x), v)
			if why := optional.Of(s.Target).Explain(x); why != nil {
				first += ": " + why.Error()
			}
		}
	}
	return nil, fmt.Errorf("%w at all %d points tried (%s); give a point of positive density as Init", kernel.ErrZeroDensity, tries, first)
}

func (s *climber) guess(x []float64, try int) {
	size := float64(usualWidth)
	if try >= nearTries {
		size = math.Pow(10, -6+14*s.Rand.Float64())
	}
	for i := range x {
		x[i] = size * s.Rand.Float64()
		switch try % 6 {
		case 0:
			x[i] = 2*x[i] - size
		case 1:
			x[i] = -x[i]
		case 2:
			x[i] /= 2
		case 3:
			x[i] *= math.Pow(10, -3*s.Rand.Float64())
		}
	}
	if try%6 == 4 {
		slices.Sort(x)
	}
}

// climbDispersed returns the peaks that climbs from dispersed starts reach.
func climbDispersed(ctx context.Context, st *pilot.Study, known []Region, origin []float64, effort float64) (peaks []Region, err error) {
	allowed := climbing * effort
	if st.Gradient == nil {
		allowed *= float64(st.Dim())
	}
	least := pilot.Chains
	if known[0].Summit { // climbs are then cheap, as they stop on nearing it
		least *= 2
	}
	if len(known) > 1 { // where there are two modes, there are often more
		least = min(climbsPerMode*len(known), mostStarts)
	}
	for before := st.Spent(); len(peaks) < least || len(peaks) < mostStarts && float64(st.Spent()-before) < allowed; {
		lot, err := pilot.Each(ctx, st, "start", pilot.Chains, func(scout *pilot.Scout, i int) (Region, error) {
			s := &climber{Scout: scout}
			return climbBeside(scout, known, s.disperse(len(peaks)+i, known[0], origin)), nil
		})
		if err != nil {
			return nil, err
		}
		peaks = append(peaks, lot...)
	}
	return peaks, nil
}

// disperse returns start i: the first peak's mirror image, a point at the scale of
// the parameters as written, or one at the scale of the first peak.
func (s *climber) disperse(i int, home Region, origin []float64) []float64 {
	x, first := make([]float64, s.Dim()), home.Frame
	switch {
	case i == 0:
		floats.ScaleTo(x, -1, first.Spec.Center)
	case i == 1: // the origin, where shrinkage priors put a spike
	case i%4 == 3 && len(x) > 1: // labels switched, in ways that no image shows
		copy(x, first.Spec.Center)
		for range 1 + s.Rand.IntN(len(x)) {
			a, b := s.Rand.IntN(len(x)), s.Rand.IntN(len(x))
			x[a], x[b] = x[b], x[a]
		}
	case i%2 == 0:
		width := []float64{usualWidth, usualWidth, 6, 20}[i/2%4]
		for j := range x {
			x[j] = width * (2*s.Rand.Float64() - 1)
		}
		x = s.Approach(make([]float64, len(x)), x, usualWidth/width, home.LogProb)
	default:
		factor := []float64{5, 15, 60, 1000}[i/4%4]
		x = s.Approach(home.center(), first.Point(s.Normal(factor)), 2.5/factor, home.LogProb)
		return s.Retreat(x, home.center())
	}
	return s.Retreat(x, origin)
}
