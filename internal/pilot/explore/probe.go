package explore

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/validate/is"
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

// surprise is a probe, with its fall.
type surprise struct {
	x    []float64
	fall float64
}

// sounding is what some probes showed: the most surprising of each shell, and whether they met zero density nearby.
type sounding struct {
	best  [shells]surprise
	walls bool
}

func (s *sounding) keep(shell int, found surprise) {
	best := &s.best[shell]
	if found.x != nil && found.fall < surprising && (best.x == nil || found.fall < best.fall) {
		*best = found
	}
}

// probe returns, for each shell, the point whose density is furthest above what the known
// regions predict, if it is far above. It also reports whether it met zero density nearby.
func probe(ctx context.Context, st *pilot.Study, known []Region, effort float64) (surprises [][]float64, walls bool, err error) {
	spokes := int(effort * probes(st.Dim()) / shells)
	parts, err := pilot.Each(ctx, st, "probe", pilot.Chains, func(s *pilot.Scout, part int) (found sounding, err error) {
		for i := part; i < spokes; i += pilot.Chains {
			found.follow(s, known, i)
		}
		return found, nil
	})
	var all sounding
	for _, part := range parts {
		walls = walls || part.walls
		for shell, best := range part.best {
			all.keep(shell, best)
		}
	}
	for _, best := range all.best {
		if best.x != nil {
			surprises = append(surprises, best.x)
		}
	}
	return surprises, walls, err
}

// follow probes spoke i in each shell, from the inside out, for as long as there is hope.
func (s *sounding) follow(scout *pilot.Scout, known []Region, i int) {
	around, u := known[i%len(known)], scout.Normal(1)
	if turn := i / len(known); turn < 2 { // exchangeable parameters move together
		around.Frame.Inner.Solve(u, around.Frame.MarginalSD())
		floats.Scale(float64(1-2*turn), u)
	}
	near := math.Sqrt(float64(len(u))) + 2
	for shell := range shells {
		floats.Scale(near*math.Pow(1.5, float64(shell)+scout.Rand.Float64()-0.3)/floats.Norm(u, 2), u)
		x := around.Frame.Point(u)
		logProb := scout.LogProb(x)
		s.walls = s.walls || shell < 2 && !is.Finite(logProb)
		s.keep(shell, surprise{x, fall(known, x, logProb)})
		if pilot.Hopeless(logProb, around.LogProb) {
			return
		}
	}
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
