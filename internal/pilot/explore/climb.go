package explore

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// flat is the whitened slope at which a climb has arrived.
	flat = 0.02

	// A summit with less log mass than a point beside it, by this much, is a minor feature.
	minor = 5

	// A climb that has lost this much log mass is in the neck of a funnel.
	lost = 10

	// The first climb has more rounds than those that only look for other peaks.
	firstRounds, otherRounds = 12, 4
)

// climber is a scout that knows the noise of the log density where it is.
type climber struct {
	*pilot.Scout
	noise  float64
	errand *errand // nil for the first climb
}

// measureNoise returns the standard deviation of the log density at x. Rounding, such as
// that of a sum in parallel, is no noise.
func (s *climber) measureNoise(x []float64) float64 {
	values := []float64{s.LogProb(x), s.LogProb(x)}
	if !(math.Abs(values[0]-values[1]) > 1e-6+1e-12*math.Abs(values[0])) {
		return 0
	}
	for range 22 {
		values = append(values, s.LogProb(x))
	}
	values = slices.DeleteFunc(values, func(v float64) bool { return !is.Finite(v) })
	if len(values) < 2 {
		return 0
	}
	return stat.StdDev(values, nil)
}

// survey returns the region around x, with a frame along the axes.
func (s *climber) survey(x []float64) (Region, error) {
	s.noise = s.measureNoise(x)
	here := s.LogProb(x)
	f, err := s.axes(x, here, nil)
	return Region{Frame: f, LogProb: here}, err
}

// climb goes uphill, measuring the scale afresh between rounds. It returns the summit,
// unless a point on the way had far more mass around it: in a funnel the summit is deep in
// the neck, if there is one at all.
func (s *climber) climb(now Region, rounds int) (Region, error) {
	best, iterations := now, 30
	if s.Dim() > pilot.MaxDense {
		iterations = 10 // a scale costs little there, and a funnel is the rule
	}
	for round := 0; round < rounds && !now.Summit; round++ {
		x, here := s.ascend(now.Frame, now.LogProb, iterations<<min(round, 3), nil)
		if round > 0 && here-now.LogProb < 0.01+3*s.noise && now.Frame.Distance(x) < 1+3*s.noise {
			now = Region{Frame: now.Frame.MovedTo(x), LogProb: here, Summit: true, finds: 1}
			break
		}
		if s.noise > 0 {
			s.noise, here = s.measureNoise(x), max(here-5*s.noise, s.LogProb(x)) // the best of many is too high
		}
		f := now.Frame.MovedTo(x)
		if f.Spec.Lower == nil || now.Frame.Distance(x) > 3*math.Sqrt(float64(len(x))) {
			var err error
			if f, err = s.axes(x, here, f.ConditionalSD()); err != nil {
				return Region{}, err
			}
		}
		if !resolved(f) || here+axesVolume(f) < best.LogProb+axesVolume(best.Frame)-lost && (round > 0 || rounds < firstRounds) {
			break
		}
		if now = (Region{Frame: s.curvature(f, here), LogProb: here}); !resolved(now.Frame) {
			break
		}
		if now.Mass() > best.Mass() {
			// The neck of a funnel is as thin as a flat ridge, but holds little mass.
			if err := pilot.CheckRidge(now.Frame); err != nil {
				return Region{}, err
			}
			best = now
		}
	}
	if now.Summit && now.Mass() > best.Mass()-minor {
		return now, nil
	}
	return best, nil
}

// axesVolume returns the log volume of a frame by its lengths along the axes, which frames
// with and without correlations both have.
func axesVolume(f *bijection.Frame) (sum float64) {
	for _, sd := range f.ConditionalSD() {
		sum += math.Log(sd)
	}
	return sum
}

// resolved reports whether the frame's widths are the density's and not those of
// rounding, which would overstate the mass without limit.
func resolved(f *bijection.Frame) bool {
	for i, sd := range f.ConditionalSD() {
		if sd < max(1e-99, 1e-14*math.Abs(f.Spec.Center[i])) {
			return false
		}
	}
	return true
}

// ascend runs L-BFGS from the center of f, in its whitened coordinates, and returns the
// highest point seen, if any is above here. It stops early where arrived is true.
func (s *climber) ascend(f *bijection.Frame, here float64, iterations int, arrived func(x []float64) bool) ([]float64, float64) {
	d := f.Dim()
	best, x, grad := slices.Clone(f.Spec.Center), make([]float64, d), make([]float64, d)
	loc := optimize.Location{X: make([]float64, d), Gradient: make([]float64, d)}
	usable := false
	// evaluate sets what the method asks for. A gradient comes with the value.
	evaluate := func(op optimize.Operation) {
		f.Forward(x, loc.X, nil)
		if op&optimize.FuncEvaluation != 0 {
			switch {
			case s.errand.forbids(x, best, here):
				loc.F, usable = math.Inf(1), false
			case s.Gradient == nil:
				loc.F = -s.LogProb(x)
			default:
				loc.F, usable = s.LogProbGrad(grad, x)
				loc.F = -loc.F
			}
			if -loc.F > here {
				here = -loc.F
				copy(best, x)
				s.errand.passed(x, here)
			}
		}
		if op&optimize.GradEvaluation != 0 {
			if s.Gradient == nil {
				s.differences(loc.Gradient, f, loc.X)
			} else {
				f.Pull(loc.Gradient, grad, nil)
			}
			floats.Scale(-1, loc.Gradient)
			usable = (usable || s.Gradient == nil) && is.Finite(loc.F+vec.Dot(loc.Gradient, loc.Gradient))
		}
	}
	if evaluate(optimize.FuncEvaluation | optimize.GradEvaluation); !usable || floats.Norm(loc.Gradient, 2) < flat {
		return best, here
	}
	// Driving the method here, not through optimize.Minimize, keeps the target on
	// this goroutine, where a panic is caught.
	method := optimize.LinesearchMethod{NextDirectioner: &optimize.LBFGS{Store: 10}, Linesearcher: &optimize.Bisection{}}
	op, err := method.Init(&loc)
	for tries := 0; err == nil && tries < 80; op, err = method.Iterate(&loc) {
		tries++
		if evaluate(op); op&optimize.GradEvaluation != 0 && !usable || arrived != nil && arrived(best) {
			break
		}
		if op == optimize.MajorIteration {
			if tries, iterations = 0, iterations-1; iterations == 0 || floats.Norm(loc.Gradient, 2) < flat {
				break
			}
		}
	}
	return best, here
}

// differences writes the gradient at u, in whitened coordinates, for a target that has none.
func (s *climber) differences(dst []float64, f *bijection.Frame, u []float64) {
	h := 1e-3 + math.Sqrt(noiseBend*s.noise)
	x := f.Point(u)
	for i := 0; i < len(u) && s.Err() == nil; i++ {
		column := f.Column(i)
		if dst[i] = (s.Along(x, h, column) - s.Along(x, -h, column)) / (2 * h); !is.Finite(dst[i]) {
			dst[i] = 0 // at a wall: climb along it
		}
	}
}
