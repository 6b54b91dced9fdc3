package evidence

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/kernel"
)

// white is the target in whitened coordinates u, with its integral kept. Each region is
// whitened by its own frame and their densities are added, so several modes become one.
type white struct {
	dim     int
	chart   bijection.Chart // may be nil
	frames  []*bijection.Frame
	parts   []bijection.Target // the target in each frame
	regions *recipe.Mixture    // in the coordinates that the frames give
	scratch sync.Pool
}

type whiteScratch struct{ x, grad, work []float64 }

func newWhite(r recipe.Recipe) (*white, error) {
	all := slices.Concat(r.Regions, r.Plateaus)
	regions, err := recipe.NewMixture(all, nil)
	if err != nil {
		return nil, err
	}
	w, work := &white{dim: r.Density.Dim(), chart: r.Density.Chart, regions: regions}, 0
	for _, region := range all {
		w.frames, w.parts = append(w.frames, region.Frame), append(w.parts, bijection.Pullback(r.Density.Charted(), region.Frame))
		work = max(work, region.Frame.Work())
	}
	w.scratch.New = func() any {
		return &whiteScratch{make([]float64, w.dim), make([]float64, w.dim), make([]float64, work)}
	}
	return w, nil
}

// logProb also writes the gradient, unless grad is nil. A NaN is zero density, as for a kernel.
func (w *white) logProb(grad, u []float64) float64 {
	if len(w.parts) == 1 {
		return evaluate(w.parts[0], grad, u)
	}
	s := w.scratch.Get().(*whiteScratch)
	defer w.scratch.Put(s)
	total := math.Inf(-1)
	clear(grad)
	for k, frame := range w.frames {
		if frame.Forward(s.x, u, s.work); w.regions.Nearest(s.x) != k {
			continue
		}
		own := s.grad
		if grad == nil {
			own = nil
		}
		logProb := evaluate(w.parts[k], own, u)
		if math.IsInf(logProb, -1) {
			continue
		}
		total = special.LogAddExp(total, logProb)
		share := math.Exp(logProb - total)
		floats.Scale(1-share, grad)
		vec.AddScaled(grad, grad, share, own)
	}
	return total
}

func evaluate(target bijection.Target, grad, u []float64) (logProb float64) {
	if grad == nil {
		logProb = target.LogProb(u)
	} else {
		logProb = target.(kernel.GradientTarget).LogProbGrad(grad, u)
	}
	if math.IsNaN(logProb) {
		return math.Inf(-1)
	}
	return logProb
}

// whiten returns the u of a point of the target. For a draw of the target, it is a draw of w.
func (w *white) whiten(x []float64) []float64 {
	s := w.scratch.Get().(*whiteScratch)
	defer w.scratch.Put(s)
	if w.chart != nil {
		w.chart.Inverse(s.x, x)
		x = s.x
	}
	u := make([]float64, w.dim)
	w.frames[w.regions.Nearest(x)].Inverse(u, x, s.work)
	return u
}
