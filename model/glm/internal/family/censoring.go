package family

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/climb"
)

// censoring tells the rows whose values are exact from those that are only bounds.
type censoring struct {
	sides []float64 // as formula.Response.Censored, but never nil
	exact []float64 // the weights, with zeros for the censored rows
	count float64   // their sum
}

// censor sets the censoring. Since censored values understate the spread, it also gives the
// default priors the mean and the sd of a normal that fits them.
func (r *located) censor(d Data) error {
	r.censoring = censoring{make([]float64, d.Rows), r.weights, r.t.Count}
	if d.Response.Censored == nil {
		return nil
	}
	r.sides, r.exact = d.Response.Censored, slices.Clone(r.weights)
	events, sides := make([]float64, d.Rows), map[float64]int{}
	for i, side := range r.sides {
		sides[side]++
		events[i] = 1 - math.Abs(side)
		r.exact[i] *= events[i]
	}
	r.count = floats.Sum(r.exact)
	oneSided := sides[1] == 0 || sides[-1] == 0
	if oneSided && sides[0] == 0 {
		return invalid.Errorf("the response %s is censored in every row used, so there is nothing to fit: in cens() 1 marks a censored row, and in Surv() an event", d.Response.Name)
	}
	if oneSided {
		r.t.Events = &Events{counts: events}
	}
	r.t.Facts = append(r.t.Facts, fmt.Sprintf("censored rows: %d on the right, %d on the left", sides[1], sides[-1]))
	if sides[0] < d.Rows {
		r.fitNormal()
	}
	return nil
}

// fitNormal moves the traits' Mean and Spread to those of the most likely normal.
func (r *located) fitNormal() {
	const pull = 0.04 // towards the values' own moments, which keeps the fit finite
	t := r.t
	logLikelihood := func(grad, x []float64) float64 {
		mean, logSD, sd := x[0], x[1], math.Exp(x[1])
		sum := -r.count*logSD - pull*(mean*mean+logSD*logSD)/2
		grad[0], grad[1] = -pull*mean, -r.count-pull*logSD
		for i, y := range r.y {
			z := ((y-t.Mean)/t.Spread - mean) / sd
			logp, slope := logNormalRow(z, r.sides[i])
			sum += r.weights[i] * logp
			grad[0] -= r.weights[i] * slope / sd
			grad[1] -= r.weights[i] * slope * z
		}
		return sum
	}
	step := 1 / math.Sqrt(t.Count)
	best, _ := climb.FromOrigin(logLikelihood, []float64{step, step}, math.Inf(1))
	t.Mean += t.Spread * best[0]
	t.Spread *= max(math.Exp(best[1]), 1)
}

// logNormalRow returns the log likelihood of a standardized value z, less the constant of
// an exact one, and its derivative.
func logNormalRow(z, side float64) (logp, slope float64) {
	if side == 0 {
		return -z * z / 2, -z
	}
	logp, slope = special.LogNormalCDF(-side * z)
	return logp, -side * slope
}
