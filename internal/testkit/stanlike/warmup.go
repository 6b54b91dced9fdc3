package stanlike

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/kernel"
)

// Stan's 1,000 iterations of warm-up learn the metric in windows that start at
// firstWindow and end at each of windowEnds.
const warmupLength, firstWindow = 1000, 75

var windowEnds = []int{100, 150, 250, 450, 950}

// warmup is a chain with what it has tuned so far.
type warmup struct {
	target kernel.Target
	rng    *rand.Rand
	x      *kernel.Point
	step   float64
	metric [][]float64
	space  *kernel.Space
}

func warmUp(target kernel.Target, s Settings, rng *rand.Rand) (w *warmup, err error) {
	w = &warmup{target: target, rng: rng, step: 1}
	if w.space, err = kernel.NewSpace(target, kernel.SpaceSettings{Start: stansStart}); err != nil {
		return nil, err
	}
	if w.x, err = w.space.Start(rng); err != nil {
		return nil, err
	}
	from := 0
	for _, to := range append(slices.Clone(windowEnds), warmupLength) {
		states, average, err := w.tuneStep(to - from)
		if err != nil {
			return nil, err
		}
		if to == warmupLength {
			w.step = average
		} else if err := w.learnMetric(states[max(0, firstWindow-from):], s.Dense); err != nil {
			return nil, err
		}
		from = to
	}
	return w, nil
}

func stansStart(dst []float64, rng *rand.Rand) {
	for i := range dst {
		dst[i] = 4*rng.Float64() - 2
	}
}

func (w *warmup) transition(depth int) (acceptance float64, err error) {
	k, err := kernel.NewNUTS(w.space, kernel.NUTSSettings{StepSize: w.step, MaxDepth: depth})
	if err != nil {
		return 0, err
	}
	return k.Transition(w.x, w.rng)
}

// tuneStep runs so many iterations of dual averaging (Hoffman and Gelman 2014), with Stan's
// constants. It returns the states and the averaged step.
func (w *warmup) tuneStep(iterations int) (states [][]float64, step float64, err error) {
	const delta, gamma, kappa, t0 = 0.8, 0.05, 0.75, 10
	if err := w.guessStep(); err != nil {
		return nil, 0, err
	}
	anchor := math.Log(10 * w.step)
	var shortfall, average float64
	for t := 1.0; t <= float64(iterations); t++ {
		acceptance, err := w.transition(0)
		if err != nil {
			return nil, 0, err
		}
		states = append(states, slices.Clone(w.x.X()))
		shortfall += (delta - acceptance - shortfall) / (t + t0)
		logStep := anchor - shortfall*math.Sqrt(t)/gamma
		average += (logStep - average) * math.Pow(t, -kappa)
		w.step = math.Exp(logStep)
	}
	return states, math.Exp(average), nil
}

// guessStep doubles or halves the step until the acceptance of a single one crosses 0.8.
func (w *warmup) guessStep() error {
	factor := 0.0
	for range 200 {
		trial := *w
		trial.x = w.x.Clone()
		acceptance, err := trial.transition(1)
		if err != nil {
			return err
		}
		wanted := 0.5
		if acceptance > 0.8 {
			wanted = 2
		}
		if factor != 0 && wanted != factor {
			return nil
		}
		factor = wanted
		w.step *= factor
	}
	return errors.New("no step size suits the target")
}

// learnMetric takes the covariance of the states, drawn a little toward a small multiple of
// the identity.
func (w *warmup) learnMetric(states [][]float64, dense bool) (err error) {
	n, d := len(states), w.target.Dim()
	draws := mat.NewDense(n, d, slices.Concat(states...))
	trust := float64(n) / float64(n+5)
	floor := 1e-3 * (1 - trust)
	var scale *coupling.Scale
	w.metric = nil
	if dense {
		var covariance mat.SymDense
		stat.CovarianceMatrix(&covariance, draws, nil)
		covariance.ScaleSym(trust, &covariance)
		for i := range d {
			covariance.SetSym(i, i, covariance.At(i, i)+floor)
			w.metric = append(w.metric, mat.Row(nil, i, &covariance))
		}
		scale, err = coupling.Covariance(&covariance)
	} else {
		variances, sds := make([]float64, d), make([]float64, d)
		for i := range sds {
			variances[i] = trust*stat.Variance(mat.Col(nil, i, draws), nil) + floor
			sds[i] = math.Sqrt(variances[i])
		}
		w.metric = [][]float64{variances}
		scale, err = coupling.Diagonal(sds)
	}
	if err != nil {
		return err
	}
	w.space, err = kernel.NewSpace(w.target, kernel.SpaceSettings{Scale: scale})
	return err
}
