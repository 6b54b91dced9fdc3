// Package track holds slides: moves that reach parts of a target where local moves seldom go.
//
// A track gives each point of whitened space a path through it, and a position on that path. A
// slide proposes a new position from a frozen histogram, wherever the chain is, and keeps the rest
// of the point. It is an independence sampler in one variable, so it works in any dimension.
package track

import (
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Path is a family of paths. With a unit vector as Direction they are the lines parallel to it,
// and the position of u is Direction·u. Without one they are the rays from Pole, which by
// default is the origin, and the position is the distance from that.
type Path struct {
	Direction []float64 `json:"direction,omitempty"`
	Pole      []float64 `json:"pole,omitempty"`
}

// Radial reports whether the paths are rays.
func (p Path) Radial() bool { return p.Direction == nil }

// Position returns that of u.
func (p Path) Position(u []float64) float64 {
	switch {
	case !p.Radial():
		return vec.Dot(p.Direction, u)
	case p.Pole == nil:
		return math.Sqrt(vec.Dot(u, u))
	}
	return math.Sqrt(vec.SquaredDistance(u, p.Pole))
}

// Place writes the point at a position on the path through u.
func (p Path) Place(dst, u []float64, position float64) {
	if !p.Radial() {
		vec.AddScaled(dst, u, position-p.Position(u), p.Direction)
		return
	}
	stretch := position / p.Position(u)
	floats.ScaleTo(dst, stretch, u)
	if p.Pole != nil {
		vec.AddScaled(dst, dst, 1-stretch, p.Pole)
	}
}

// Slope returns the derivative along the path of a function with the given gradient at u.
func (p Path) Slope(grad, u []float64) float64 {
	switch {
	case !p.Radial():
		return vec.Dot(grad, p.Direction)
	case p.Pole == nil:
		return vec.Dot(grad, u) / p.Position(u)
	}
	return (vec.Dot(grad, u) - vec.Dot(grad, p.Pole)) / p.Position(u)
}

// Middle returns about the mean position of a standard normal.
func (p Path) Middle(dim int) float64 {
	if !p.Radial() {
		return 0
	}
	return math.Sqrt(float64(dim) - 0.5 + floats.Dot(p.Pole, p.Pole))
}

// LogVolume turns the log density of a point into that of its position. Rays fan out.
func (p Path) LogVolume(position float64, dim int) float64 {
	if p.Radial() {
		return float64(dim-1) * math.Log(position)
	}
	return 0
}

// Track is a Path with the histogram of its proposals, in the form that a plan stores.
type Track struct {
	Path

	// Edges increase, and Below has the probability of a proposal below each.
	Edges []float64 `json:"edges"`
	Below []float64 `json:"below"`
}

// Check returns an error unless the track is sound in dim dimensions.
func (t Track) Check(dim int) error {
	n := len(t.Edges)
	if n < 2 || len(t.Below) != n || !increasing(t.Edges) || !increasing(t.Below) || t.Below[0] != 0 || t.Below[n-1] != 1 {
		return invalid.Errorf("a track of the plan has no valid histogram")
	}
	if t.Radial() && t.Edges[0] <= 0 {
		return invalid.Errorf("a track of the plan has the radius %v", t.Edges[0])
	}
	if t.Pole != nil && (len(t.Pole) != dim || !is.AllFinite(t.Pole)) {
		return invalid.Errorf("a track of the plan has no point of length %d as its pole", dim)
	}
	unit := len(t.Direction) == dim && math.Abs(floats.Norm(t.Direction, 2)-1) < 1e-9
	if !t.Radial() && !unit {
		return invalid.Errorf("a track of the plan has no unit vector of length %d as its direction", dim)
	}
	return nil
}

func increasing(values []float64) bool {
	return is.AllFinite(values) && slices.IsSorted(values) && len(slices.Compact(slices.Clone(values))) == len(values)
}

// Draw returns a position.
func (t Track) Draw(rng *rand.Rand) float64 {
	cell := sort.SearchFloat64s(t.Below, 1-rng.Float64())
	return t.Edges[cell] - rng.Float64()*(t.Edges[cell]-t.Edges[cell-1])
}

// LogProb returns the log density of Draw.
func (t Track) LogProb(position float64) float64 {
	cell := sort.SearchFloat64s(t.Edges, position)
	if cell == 0 || cell == len(t.Edges) {
		return math.Inf(-1)
	}
	return math.Log((t.Below[cell] - t.Below[cell-1]) / (t.Edges[cell] - t.Edges[cell-1]))
}

// Propose writes u slid to a position that Draw gave. It returns what the log acceptance ratio
// has besides the two densities, which is −Inf if there is no way back.
func (t Track) Propose(dst, u []float64, position float64) (logRatio float64) {
	from := t.Position(u)
	t.Place(dst, u, position)
	return t.LogProb(from) - t.LogProb(position) + t.LogVolume(position, len(u)) - t.LogVolume(from, len(u))
}
