package explore

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
)

const (
	// Probes lie in shells around a region, each 1.5 times as far out as the last. A mode no
	// wider than the known one shows only from about its own distance. A wider one shows
	// from anywhere far enough out, which the last shell and the dispersed starts cover.
	shells = 5

	// A probe is followed up if its density has fallen by less than this share of what the
	// known regions predict.
	surprising = 0.9
)

// probes returns how many to make at the least effort. The chance that one hits a narrow
// mode falls by half or more with each dimension. Beyond a few, no affordable number would.
func probes(dim int) float64 {
	if dim > 8 {
		return 100
	}
	return min(math.Ldexp(60, dim), 800)
}

// probe returns, for each shell, the point whose density is furthest above what the known
// regions predict, if it is far above. It also reports whether it met zero density nearby.
func probe(ctx context.Context, st *pilot.Study, known []Region, effort float64) (surprises [][]float64, walls bool, err error) {
	var walled [shells]bool
	points, err := pilot.Each(ctx, st, "probe", shells, func(s *pilot.Scout, shell int) ([]float64, error) {
		var best []float64
		least, near := surprising, math.Sqrt(float64(st.Dim()))+2
		for i := range int(effort * probes(st.Dim()) / shells) {
			around := known[i%len(known)].Frame
			u := s.Normal(1)
			if i/len(known) < 2 { // exchangeable parameters move together
				around.Inner.Solve(u, around.MarginalSD())
				floats.Scale(float64(1-2*(i/len(known))), u)
			}
			floats.Scale(near*math.Pow(1.5, float64(shell)+s.Rand.Float64()-0.3)/floats.Norm(u, 2), u)
			x := around.Point(u)
			share := fall(known, x, s.LogProb(x))
			if walled[shell] = walled[shell] || math.IsInf(share, 1); share < least {
				best, least = x, share
			}
		}
		return best, nil
	})
	for _, x := range points {
		if x != nil {
			surprises = append(surprises, x)
		}
	}
	return surprises, walled[0] || walled[1], err
}

// fall returns the drop from the highest known region to the log density at x, as a share
// of the drop that normal distributions on the regions predict.
func fall(known []Region, x []float64, logProb float64) float64 {
	top, predicted := math.Inf(-1), math.Inf(-1)
	for _, r := range known {
		distance := r.Frame.Distance(x)
		top, predicted = max(top, r.LogProb), max(predicted, r.LogProb-distance*distance/2)
	}
	return (top + 1 - logProb) / (top + 1 - predicted)
}
