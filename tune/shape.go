package tune

import (
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/internal/text/show"
)

// Frame is a location and a scale: whitened coordinates u stand for Center + L·u.
type Frame struct {
	Center []float64 `json:"center"`

	// Either Diagonal holds the diagonal of L, or Lower holds its rows, each up to
	// and including the diagonal.
	Diagonal []float64   `json:"diagonal,omitempty"`
	Lower    [][]float64 `json:"lower,omitempty"`
}

func plainFrame(s bijection.Spec) Frame { return Frame{s.Center, s.Diagonal, s.Lower} }

func (f Frame) spec() bijection.Spec {
	return bijection.Spec{Center: f.Center, Diagonal: f.Diagonal, Lower: f.Lower}
}

// Mode is one region of the target.
type Mode struct {
	Frame

	// Shape, if set, takes the place of Frame, which then only gives each coordinate's
	// rough mean and standard deviation.
	Shape *Shape `json:"shape,omitempty"`

	// Tracks, if set, lead to parts of the region that the kernel's steps seldom reach.
	Tracks *Tracks `json:"tracks,omitempty"`

	// Weight is a guess at the region's share of the mass.
	Weight float64 `json:"weight"`

	// A chain starts from a normal draw in Frame, narrowed by the factor Spread, that
	// is drawn again unless its log density exceeds MinStart of at least one Mode.
	Spread   float64 `json:"spread"`
	MinStart float64 `json:"min_start"`
}

// Tracks are lines and rays in a Mode's whitened coordinates. Chains also slide along them,
// to positions drawn from a frozen histogram.
type Tracks struct{ stored []track.Track }

// MarshalJSON implements json.Marshaler.
func (t *Tracks) MarshalJSON() ([]byte, error) { return json.Marshal(t.stored) }

// UnmarshalJSON implements json.Unmarshaler.
func (t *Tracks) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &t.stored) }

// Shape is a change of variables beyond a Frame: of low rank, warped, banded, with learned
// scales, or on top of coordinates that the model supplies.
type Shape struct{ stored storedShape }

type storedShape struct {
	bijection.Spec
	Chart  string   `json:"chart,omitempty"`
	Scales []string `json:"scales,omitempty"`
}

// MarshalJSON implements json.Marshaler.
func (s *Shape) MarshalJSON() ([]byte, error) { return json.Marshal(s.stored) }

// UnmarshalJSON implements json.Unmarshaler.
func (s *Shape) UnmarshalJSON(data []byte) error { return json.Unmarshal(data, &s.stored) }

// String says what was learnt.
func (s *Shape) String() string {
	parts := []string{linearKind(s.stored.Spec)}
	if n := len(s.stored.Warps); n > 0 {
		parts = append(parts, fmt.Sprintf("with %d of the coordinates warped", n))
	}
	if c := s.stored.Conditional; len(s.stored.Scales) > 0 {
		parts = append(parts, "with learned scales ("+show.List(s.stored.Scales, 6, ", ")+")")
	} else if c != nil && len(c.Terms) > 0 {
		parts = append(parts, fmt.Sprintf("on a band of width %d", len(c.Terms[0].Precision)-1))
	}
	if s.stored.Chart != "" {
		parts = append(parts, "in the model's own coordinates for its "+s.stored.Chart)
	}
	return strings.Join(parts, ", ")
}

func linearKind(s bijection.Spec) string {
	switch {
	case s.Lower != nil:
		return "dense"
	case s.Directions != nil:
		return fmt.Sprintf("diagonal plus rank %d", len(s.Directions))
	}
	return "diagonal"
}

// newMode describes a region, with some draws from it and the names of the coordinates.
func newMode(r recipe.Region, chart string, draws pilot.Rows, name func(int) string) Mode {
	spec := r.Frame.Spec
	m := Mode{Frame: plainFrame(spec), Weight: r.Weight, Spread: r.Spread, MinStart: r.MinStart}
	if r.Tracks != nil {
		m.Tracks = &Tracks{r.Tracks}
	}
	if chart == "" && spec.Directions == nil && !spec.Curved() {
		return m
	}
	m.Frame, m.Shape = Frame{Center: draws.Mean(), Diagonal: draws.Centered().Squares()}, &Shape{storedShape{Spec: spec, Chart: chart}}
	for i, variance := range m.Diagonal {
		m.Diagonal[i] = max(math.Sqrt(variance), 1e-100)
	}
	for _, scale := range spec.Conditional.Scales() {
		m.Shape.stored.Scales = append(m.Shape.stored.Scales, fmt.Sprintf("%s sets the spread of %s", name(scale), governed(spec.Conditional, scale)))
	}
	return m
}

// governed counts the coordinates whose precision depends on a scale.
func governed(c *bijection.Conditional, scale int) string {
	leaves := map[int]bool{}
	for _, t := range c.Terms {
		if t.Precision == nil || !slices.ContainsFunc(t.Factors, func(f bijection.Factor) bool { return c.Hubs[f.Hub] == scale }) {
			continue
		}
		for i, v := range t.Precision[0] {
			if v > 0 {
				leaves[i] = true
			}
		}
	}
	if len(leaves) == 1 {
		return "1 coordinate"
	}
	return fmt.Sprintf("%d coordinates", len(leaves))
}
