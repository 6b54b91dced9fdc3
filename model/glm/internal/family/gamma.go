package family

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Gamma has positive numbers with the mean mu = exp(eta) and the variance mu²/shape.
var Gamma = Form{Names: []string{"gamma"}, Links: []link.Link{link.Log}, load: loadGamma}

// gammaLog has the coordinate log shape.
type gammaLog struct {
	base
	logY []float64
}

func loadGamma(d Data) (Response, error) {
	logY, err := d.logs()
	if err != nil {
		return nil, err
	}
	if err := d.requireVariation(); err != nil {
		return nil, err
	}
	r := gammaLog{newBase(d), logY}
	r.t.Noise = -0.5
	return r, nil
}

func (gammaLog) Parameters() []prior.Parameter {
	return []prior.Parameter{{Name: "shape", Unit: 1, Positive: true, Prior: prior.New(prior.Exponential, 1)}}
}

func (r gammaLog) Center() float64 {
	rest := slices.Clone(r.logY)
	if r.t.Offset != nil {
		floats.Sub(rest, r.t.Offset)
	}
	return r.logTotal(rest) - math.Log(r.t.Count)
}

func (r gammaLog) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	shape := math.Exp(aux[0])
	return shape, shape * (boundedExp(r.logY[i]-eta) - 1)
}

func (r gammaLog) Constant() float64 {
	return -floats.Dot(r.weights, r.logY) - r.t.Count*special.LogRootTwoPi
}

func (r gammaLog) Sum(w *Scratch, dAux, aux []float64) float64 {
	shape, n := math.Exp(aux[0]), r.t.Count
	vec.AddScaled(w.Eta, r.logY, -1, w.Eta)
	vec.Exp(w.a, w.Eta)
	var misfit float64
	for i, ratio := range w.a {
		misfit += r.weights[i] * (ratio - 1 - w.Eta[i])
		w.Eta[i] = r.weights[i] * shape * (ratio - 1)
	}
	rest, slope := special.StirlingRest(shape)
	if dAux != nil {
		dAux[0] = n/2 - shape*(n*slope+misfit)
	}
	return n*(aux[0]/2-rest) - shape*misfit
}

func (r gammaLog) LogDensity(i int, eta float64, own []float64) float64 {
	return distuv.Gamma{Alpha: own[0], Beta: own[0] * math.Exp(-eta)}.LogProb(r.values[i])
}

func (gammaLog) Draw(rng *rand.Rand, eta, _ float64, own []float64) float64 {
	return math.Exp(eta) * drawGamma(rng, own[0]) / own[0]
}

// drawGamma has the scale 1. It returns NaN for a shape at which gonum would panic or hang.
func drawGamma(rng *rand.Rand, shape float64) float64 {
	if !(shape > 0 && is.Finite(shape)) {
		return math.NaN()
	}
	return distuv.Gamma{Alpha: shape, Beta: 1, Src: rng}.Rand()
}
