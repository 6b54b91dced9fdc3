package audit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// A quantity can jump where the density does nothing, so it needs a search of its own. That
// needs no density, but nor has it a gradient to follow.

const (
	// spokes is how many lines through the center are tried, on both sides.
	spokes = 24

	// A quantity is surprising if it ends so many standard deviations from where it was heading.
	surprising = 1.5

	// mostJumps is how many surprises are followed up, and mostTilted the highest dimension
	// in which their directions are found.
	mostJumps  = 3
	mostTilted = 200

	// A constant is tried at points up to this many times as wide as the picture.
	widestForConstant = 32
)

// surprise is a quantity that ends far from where it was heading, on the line from −far to far.
type surprise struct {
	quantity int
	far      []float64
	size     float64 // in standard deviations
}

// surprises returns the greatest of each quantity that has one, the greatest first.
func (s *sounder) surprises() []surprise {
	worst := make([]surprise, s.quantities.Count)
	center := s.valuesAt(make([]float64, s.Dim()))
	for i := 0; i < spokes && s.Err() == nil; i++ {
		near := s.Normal(1)
		ahead, behind := s.valuesAt(near), s.valuesAt(scaled(-1, near))
		for _, t := range []float64{widest, -widest} {
			far := scaled(t, near)
			for c, value := range s.valuesAt(far) {
				slope, bend := (ahead[c]-behind[c])/2, (ahead[c]+behind[c])/2-center[c]
				gap := math.Abs(value - center[c] - t*slope - t*t*bend)
				size := gap / (s.spreads[c] + rounding*math.Abs(value))
				if is.Finite(gap) && size > max(surprising, worst[c].size) {
					worst[c] = surprise{c, far, size}
				}
			}
		}
	}
	worst = slices.DeleteFunc(worst, func(w surprise) bool { return w.far == nil })
	slices.SortStableFunc(worst, func(a, b surprise) int { return cmp.Compare(b.size, a.size) })
	return worst
}

func scaled(factor float64, u []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(u)), factor, u)
}

// jumps returns the directions in which the most surprising quantities change.
func (s *sounder) jumps() (directions [][]float64) {
	if s.Dim() > mostTilted {
		return nil
	}
	surprises := s.surprises()
	for _, w := range surprises[:min(len(surprises), mostJumps)] {
		normal := s.normalOf(w)
		if is.AllFinite(normal) {
			directions = addNew(directions, normal)
		}
	}
	return directions
}

// oddest narrows a stretch down to where f changes least like it does around there. It returns
// that place, and the values just before and after.
func oddest(f func(t float64) float64, from, to float64) (t, before, after float64) {
	const pieces, rounds = 4, 13
	before, after = f(from), f(to)
	for range rounds {
		edges := floats.Span(make([]float64, pieces+1), from, to)
		values := []float64{before}
		for _, edge := range edges[1:pieces] {
			values = append(values, f(edge))
		}
		values = append(values, after)
		changes := floats.SubTo(make([]float64, pieces), values[1:], values[:pieces])
		floats.AddConst(-(after-before)/pieces, changes)
		floats.Mul(changes, changes)
		i := floats.MaxIdx(changes)
		from, to, before, after = edges[i], edges[i+1], values[i], values[i+1]
	}
	return from, before, after
}

// normalOf returns the unit normal of the quantity's level set, at its oddest place on the line. A small
// step along an axis moves the crossing of that level in proportion to the normal's entry.
func (s *sounder) normalOf(w surprise) []float64 {
	const tilt, halves = 1e-3, 12
	start, u := make([]float64, s.Dim()), make([]float64, s.Dim())
	at := func(t float64) float64 {
		vec.AddScaled(u, start, t, w.far)
		return s.valuesAt(u)[w.quantity]
	}
	crossing, before, after := oddest(at, -1, 1)
	level := (before + after) / 2

	normal := make([]float64, s.Dim())
	for i := 0; i < len(normal) && s.Err() == nil; i++ {
		start[i] = tilt
		low, high := crossing-tilt, crossing+tilt
		for range halves {
			middle := (low + high) / 2
			if (at(middle) > level) == (after > level) {
				high = middle
			} else {
				low = middle
			}
		}
		normal[i] = crossing - (low+high)/2
		start[i] = 0
	}
	return scaled(1/floats.Norm(normal, 2), normal)
}

// changes returns how much each quantity differs from its center anywhere on some spokes, out
// to where the density ends or falls far faster than the picture. That tells a constant from the
// indicator of an event that no run will see.
func (s *sounder) changes() []float64 {
	changes := make([]float64, s.quantities.Count)
	here := s.height(s.typical())
	for i := 0; i < 4*spokes && s.Err() == nil; i++ {
		spoke := s.Normal(1)
		for t := 2.0; t <= widestForConstant; t *= 2 {
			u := scaled(t, spoke)
			if !(s.height(u) > here-10*vec.Dot(u, u)-50) {
				break
			}
			for c, value := range s.values() {
				change := math.Abs(value - s.centers[c])
				if is.Finite(change) {
					changes[c] = max(changes[c], change)
				}
			}
		}
	}
	return changes
}
