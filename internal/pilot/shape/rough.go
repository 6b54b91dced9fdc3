package shape

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// Before each round, each chain tries two segments for each step of a path, up to so many.
	mostSegments = 12

	// A step of leastJump in the log density, or in its slope along a segment, that is still there
	// after so many halvings of the segment is a jump or a kink.
	leastJump = 0.05
	halvings  = 18
)

// roughness is what is known of kinks, jumps and walls, from segments between a draw and a random point
// of the frame.
type roughness struct {
	// broken is true once one has been met.
	broken bool

	// stopped adds up, over the segments tried, the chance that one would stop a path.
	tried, stopped float64

	// rough is true if a path of that length would often fail, however small its steps.
	rough bool
}

// feel tries more segments. The older ones count for less, as they were in a poorer frame.
func (w *warmUp) feel(ctx context.Context) error {
	_, err := pilot.Alone(ctx, w.Study, "segment", func(s *pilot.Scout) (struct{}, error) {
		w.tried, w.stopped = w.tried/2, w.stopped/2
		f, segments := w.view.Frame, min(2*int(math.Ceil(recipe.QuarterTurn/w.steering.Step)), mostSegments)
		if w.broken {
			segments = mostSegments
		}
		for _, window := range w.windows {
			for range segments {
				to, height, found := s.Normal(1), math.Inf(1), true
				if w.view.Admits == nil || w.view.Admits(f.Point(to)) {
					height, found = obstacle(s, f, f.Whiten(window.end()), to)
				}
				w.tried, w.stopped, w.broken = w.tried+1, w.stopped-math.Expm1(-height), w.broken || found
			}
		}
		// The counts are few, so it takes a clear change to reverse the verdict.
		w.rough = 4*w.stopped > w.tried || w.rough && 10*w.stopped > w.tried
		return struct{}{}, nil
	})
	return err
}

// obstacle reports whether the log density has a kink, a jump or a wall between two whitened points,
// and returns about how high that is. Where it is smooth, its change over a short stretch is what the
// slopes at the ends predict, to the third order. So the search halves the stretch, keeping the half
// where they differ more, until they agree.
func obstacle(s *pilot.Scout, f *bijection.Frame, a, b []float64) (height float64, found bool) {
	type end struct{ t, height, slope float64 }
	dir := floats.SubTo(make([]float64, len(a)), b, a)
	u, x, gradU, gradX, work := slices.Clone(a), slices.Clone(a), slices.Clone(a), slices.Clone(a), make([]float64, f.Work())
	at := func(t float64) end {
		vec.AddScaled(u, a, t, dir)
		logDet := f.Forward(x, u, work)
		logProb, _ := s.LogProbGrad(gradX, x)
		f.Pull(gradU, gradX, work)
		return end{t, logProb + logDet, vec.Dot(gradU, dir)}
	}
	gap := func(from, to end) float64 {
		switch {
		case !is.Finite(from.height):
			return 0
		case !is.Finite(to.height):
			return math.Inf(1)
		}
		return math.Abs(to.height-from.height-(to.t-from.t)*(from.slope+to.slope)/2) - 1e-12*math.Abs(to.height)
	}
	from, to := at(0), at(1)
	start, whole := from.height, gap(from, to)
	for range halvings {
		// What happens far below the mass, such as an overflow, stops no path.
		if !(gap(from, to) > leastJump*math.Pow(to.t-from.t, 1.5)) || from.height < start-50-float64(len(a)) {
			return 0, false
		}
		if middle := at((from.t + to.t) / 2); gap(from, middle) > gap(middle, to) {
			to = middle
		} else {
			from = middle
		}
	}
	if gap(from, to) > leastJump+1e-6*math.Abs(from.height) { // more than single precision loses
		return max(whole, gap(from, to)), true
	}
	return 0, math.Abs(to.slope-from.slope) > leastJump*(1+math.Abs(from.slope)/100)
}
