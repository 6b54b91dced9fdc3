package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Combine returns the doubts about the whole target, from the verdicts on regions with the given
// weights. A light region far away is itself a rare place. All verdicts but the first may have only Values.
func Combine(verdicts []Verdict, weights []float64, precision float64) []Doubt {
	if len(verdicts) == 1 {
		return verdicts[0].Doubts
	}
	var values pilot.Rows
	var chances []float64
	for i, v := range verdicts {
		values = append(values, v.Values...)
		chances = append(chances, slices.Repeat([]float64{weights[i] / float64(len(v.Values))}, len(v.Values))...)
	}
	doubts := make([]Doubt, len(verdicts[0].Doubts))
	for c, column := range values.Columns() {
		mean, sd := stat.PopMeanStdDev(column, chances)
		varies := is.Finite(sd) && sd > rounding*math.Abs(mean)
		d := &doubts[c]
		if varies {
			floats.AddConst(-mean, column)
			floats.Scale(1/sd, column)
			d.Draws, d.Hidden = drawsFor(chances, column, Tolerance(precision)), min(1, rareVariance(chances, column))
			d.Spread = sd
		}
		for i, v := range verdicts {
			if v.Doubts == nil {
				continue
			}
			own, share := v.Doubts[c], weights[i]
			if varies {
				share = min(1, weights[i]*own.variance/(sd*sd))
			}
			// An error in the region's variance counts by that share, and only its own draws lessen it.
			if share > Tolerance(precision) {
				d.Draws = max(d.Draws, own.Draws*share*share/weights[i])
			}
			d.Hidden = max(d.Hidden, share*own.Hidden)
			d.Spread = max(d.Spread, own.Spread)
		}
	}
	return doubts
}
