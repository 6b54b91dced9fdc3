package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// gammaLog has the coordinate log shape.
type gammaLog struct{ logY []float64 }

func (b *builder) newGammaLog() (gammaLog, error) {
	r, name := gammaLog{make([]float64, len(b.y))}, b.d.Response.Name
	for i, y := range b.y {
		if y <= 0 {
			return r, invalid.Errorf("%s: the response %s is %v, but the gamma family needs a positive number", b.d.Where(i), name, y)
		}
		r.logY[i] = math.Log(y)
	}
	if b.offset == nil && floats.Min(b.y) == floats.Max(b.y) {
		return r, invalid.Errorf("the response %s is constant (%v in every row used), so there is nothing to fit", name, b.y[0])
	}
	return r, nil
}

func (gammaLog) parameters() []parameter {
	return []parameter{{name: "shape", unit: 1, positive: true, prior: Exponential(1)}}
}

func (r gammaLog) center(offset []float64) float64 {
	rest := slices.Clone(r.logY)
	if offset != nil {
		floats.Sub(rest, offset)
	}
	return floats.LogSumExp(rest) - math.Log(float64(len(rest)))
}

func (r gammaLog) working(i int, eta float64, aux []float64) (weight, slope float64) {
	shape := math.Exp(aux[0])
	return shape, shape * (boundedExp(r.logY[i]-eta) - 1)
}

func (r gammaLog) constant() float64 { return -floats.Sum(r.logY) - float64(len(r.logY))*logSqrt2Pi }

func (r gammaLog) sum(w *rowScratch, dAux, aux []float64) float64 {
	shape, n := math.Exp(aux[0]), float64(len(r.logY))
	vec.AddScaled(w.eta, r.logY, -1, w.eta)
	vec.Exp(w.a, w.eta)
	var misfit float64
	for i, ratio := range w.a {
		misfit += ratio - 1 - w.eta[i]
		w.eta[i] = shape * (ratio - 1)
	}
	logGamma, digamma := gammaRemainder(shape)
	if dAux != nil {
		dAux[0] = -shape * (n*digamma + misfit)
	}
	return n*(aux[0]/2-logGamma) - shape*misfit
}
