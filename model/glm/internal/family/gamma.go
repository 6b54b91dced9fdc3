package family

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Gamma has positive numbers with the mean mu = exp(eta) and the variance mu²/shape.
var Gamma = Form{Names: []string{"gamma"}, Links: []Link{Log}, load: loadGamma}

// gammaLog has the coordinate log shape.
type gammaLog struct {
	traits
	Link
	logY []float64
}

func loadGamma(d Data) (Response, error) {
	logY, err := d.logs()
	if err != nil {
		return nil, err
	}
	if y := d.Response.Values; d.Offset == nil && floats.Min(y) == floats.Max(y) {
		return nil, invalid.Errorf("the response %s is constant (%v in every row used), so there is nothing to fit", d.Response.Name, y[0])
	}
	r := gammaLog{newTraits(d), Log, logY}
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
	return floats.LogSumExp(rest) - math.Log(float64(len(rest)))
}

func (r gammaLog) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	shape := math.Exp(aux[0])
	return shape, shape * (boundedExp(r.logY[i]-eta) - 1)
}

func (r gammaLog) Constant() float64 {
	return -floats.Sum(r.logY) - float64(len(r.logY))*special.LogRootTwoPi
}

func (r gammaLog) Sum(w *Scratch, dAux, aux []float64) float64 {
	shape, n := math.Exp(aux[0]), float64(len(r.logY))
	vec.AddScaled(w.Eta, r.logY, -1, w.Eta)
	vec.Exp(w.a, w.Eta)
	var misfit float64
	for i, ratio := range w.a {
		misfit += ratio - 1 - w.Eta[i]
		w.Eta[i] = shape * (ratio - 1)
	}
	rest, slope := special.StirlingRest(shape)
	if dAux != nil {
		dAux[0] = n/2 - shape*(n*slope+misfit)
	}
	return n*(aux[0]/2-rest) - shape*misfit
}
