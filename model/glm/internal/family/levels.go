package family

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// levels returns the names of an ordered response's levels from the lowest, and each row's place among them.
func levels(d Data) (names []string, places []int, err error) {
	from := d.Response
	values := slices.Compact(slices.Sorted(slices.Values(from.Values)))
	switch k := max(len(values), len(from.Declared)); {
	case len(values) < 2:
		return nil, nil, invalid.Errorf("the response %s is the same in every row used, so there is nothing to fit", from.Name)
	case len(values) > prior.MaxLevels || k > prior.MaxLevels && !d.Earlier:
		return nil, nil, invalid.Errorf("the response %.200s has %d distinct values, and the ordered family takes at most %d", from.Name, k, prior.MaxLevels)
	}
	for _, v := range values {
		if from.Levels != nil {
			names = append(names, from.Levels[int(v)])
		} else {
			names = append(names, strconv.FormatFloat(v, 'f', -1, 64))
		}
	}
	used := names
	if from.Declared != nil && !d.Earlier {
		names = from.Declared
	}
	place := map[float64]int{}
	for k, v := range values {
		place[v] = slices.Index(names, used[k])
	}
	for _, v := range from.Values {
		places = append(places, place[v])
	}
	return names, places, nil
}

// levelNotes says what is doubtful about the levels, given how many rows each has.
func levelNotes(from formula.Response, names []string, counts []float64) (notes []table.Note) {
	if from.Levels != nil && !from.Ordered && len(names) > 2 {
		notes = append(notes, table.Warn(warning.LevelOrder(cmp.Or(from.Bare, from.Name), names)))
	}
	var unused []string
	for k, count := range counts {
		if count == 0 {
			unused = append(unused, names[k])
		}
	}
	if unused != nil {
		notes = append(notes, table.Note{Message: "these levels of the response are kept, though no row has them: " + show.List(unused, 8, ", ")})
	}
	return notes
}

// newLadder spaces the cutpoints as the counts of the levels suggest, and holds the one nearest
// the median. It also returns that one's place, if there were no predictors.
func newLadder(l link.Link, counts []float64) (ladder *prior.Ladder, middle float64) {
	const few = 0.5 // rows, which stands for any smaller number
	var total float64
	for _, count := range counts {
		total += max(count, few)
	}
	concentration := Concentration(len(counts))
	ladder = &prior.Ladder{Link: l}
	var below, last float64
	for k, count := range counts[:len(counts)-1] {
		below += max(count, few)
		cut := l.Of(below, total-below)
		if k == 0 || math.Abs(cut) < math.Abs(middle) {
			ladder.Anchor, middle = k, cut
		}
		unit, shape := cut-last, 0.0
		last = cut
		if k == 0 {
			continue
		}
		if count < few {
			shape = count + concentration
		}
		if floats.Sum(counts[:k+1]) == 0 || floats.Sum(counts[k:]) == 0 { // only the prior limits this gap
			unit /= concentration
		}
		ladder.Units, ladder.Shapes = append(ladder.Units, unit), append(ladder.Shapes, shape)
	}
	return ladder, middle
}

// Concentration is that of the default Dirichlet prior on the probabilities of some levels.
// The prior then weighs as one row in all, which lies at the predictors' means. One row
// for each level would pull many cutpoints together, and the coefficients to zero.
func Concentration(levels int) float64 { return 1 / float64(levels) }

// scores returns the levels as numbers, or if one is no number their ranks from 1.
func scores(levels []string) (values []float64) {
	for _, level := range levels {
		v, err := strconv.ParseFloat(level, 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			values = values[:0]
			for k := range levels {
				values = append(values, float64(k+1))
			}
			break
		}
		values = append(values, v)
	}
	return values
}
