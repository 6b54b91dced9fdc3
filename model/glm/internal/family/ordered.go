package family

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Ordered has levels, where the log odds of level k or a lower one are cutpoint k less eta.
var Ordered = Form{Names: []string{"ordered", "ordered_logistic", "ordinal", "cumulative"}, Links: []Link{Logit}, levels: math.MaxInt, load: loadOrdered}

// ordered keeps an intercept like any family, and instead holds one cutpoint at zero.
// Its coordinates are the logs of the gaps between the cutpoints.
type ordered struct {
	traits
	level  []uint8
	counts []float64 // of the levels
	middle float64   // the log odds of the levels up to the anchor
	scores []float64 // the levels as numbers
	*prior.Ladder
}

func loadOrdered(d Data) (Response, error) {
	from := d.Response
	values := slices.Compact(slices.Sorted(slices.Values(from.Values)))
	switch k := len(values); {
	case !d.Intercept:
		return nil, invalid.Errorf("the ordered family has cutpoints in place of an intercept, so the formula cannot remove it")
	case k < 2:
		return nil, invalid.Errorf("the response %s is the same in every row used, so there is nothing to fit", from.Name)
	case k > prior.MaxLevels:
		return nil, invalid.Errorf("the response %s has %d distinct values, and the ordered family takes at most %d", from.Name, k, prior.MaxLevels)
	}
	r := ordered{traits: newTraits(d), level: make([]uint8, d.Rows), counts: make([]float64, len(values)), Ladder: &prior.Ladder{}}
	for _, v := range values {
		if from.Levels != nil {
			r.t.Levels = append(r.t.Levels, from.Levels[int(v)])
		} else {
			r.t.Levels = append(r.t.Levels, strconv.FormatFloat(v, 'f', -1, 64))
		}
	}
	if from.Levels != nil && !from.Ordered && len(values) > 2 {
		r.t.Notes = append(r.t.Notes, table.Note{Code: warning.CodeLevelOrder, Warning: true, Message: fmt.Sprintf("the levels of %s are text, and were put in the order of the alphabet: %s. To give their order, write ordered(%[1]s, levels = c(\"lowest\", ..., \"highest\"))",
			from.Name, show.List(r.t.Levels, 8, " < "))})
	}
	ranks := make([]float64, d.Rows)
	for i, y := range from.Values {
		k, _ := slices.BinarySearch(values, y)
		ranks[i], r.level[i] = float64(k), uint8(k)
		r.counts[k]++
	}
	var below, last float64
	for k, count := range r.counts[:len(values)-1] {
		below += count
		cut := math.Log(below / (float64(d.Rows) - below))
		if k == 0 || math.Abs(cut) < math.Abs(r.middle) {
			r.Anchor, r.middle = k, cut
		}
		if k > 0 {
			r.Units = append(r.Units, cut-last)
		}
		last = cut
	}
	r.scores = scores(r.t.Levels)
	r.t.Ladder, r.t.Bounded = r.Ladder, true
	r.t.Events = &Events{Classes: true, counts: ranks, levels: len(values)}
	r.t.Facts = []string{fmt.Sprintf("order of %s: %s", from.Name, strings.Join(r.t.Levels, " < "))}
	return r, nil
}

func (r ordered) Parameters() []prior.Parameter {
	var params []prior.Parameter
	for _, unit := range r.Units {
		params = append(params, prior.Parameter{Unit: unit, Positive: true})
	}
	return params
}

func (r ordered) Center() float64 { return -r.middle - r.meanOffset() }

func (ordered) Constant() float64 { return 0 }

// bounds writes the gaps, and the cutpoints between two infinities, so that level k
// lies between bounds[k] and bounds[k+1].
func (r ordered) bounds(gaps, bounds, aux []float64) {
	r.Place(gaps, bounds[1:], 0, aux)
	bounds[0], bounds[len(r.counts)] = math.Inf(-1), math.Inf(1)
}

func (r ordered) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	var gaps, bounds [prior.MaxLevels + 1]float64
	r.bounds(gaps[:], bounds[:], aux)
	k := int(r.level[i])
	under, over := 1/(1+math.Exp(eta-bounds[k])), 1/(1+math.Exp(bounds[k+1]-eta))
	return under*(1-under) + over*(1-over), under - over
}

// Sum writes the probability of a level as P(not under it) P(not over it) (1 - exp(-gap)),
// which loses no digits in the tails.
func (r ordered) Sum(w *Scratch, dAux, aux []float64) (sum float64) {
	var gaps, bounds, dBounds [prior.MaxLevels + 1]float64
	r.bounds(gaps[:], bounds[:], aux)
	for i, k := range r.level {
		w.a[i], w.b[i] = -math.Abs(bounds[k]-w.Eta[i]), -math.Abs(w.Eta[i]-bounds[k+1])
	}
	vec.Exp(w.a, w.a)
	vec.Exp(w.b, w.b)
	for i, k := range r.level {
		under, over := w.a[i], w.b[i]
		a, b := 1+under, 1+over
		if t := bounds[k] - w.Eta[i]; t > 0 {
			sum, under = sum-t, 1
		}
		if t := w.Eta[i] - bounds[k+1]; t > 0 {
			sum, over = sum-t, 1
		}
		inverse := 1 / (a * b)
		under, over = under*b*inverse, over*a*inverse
		w.a[i], w.Eta[i] = a*b, under-over
		dBounds[k] -= under
		dBounds[k+1] += over
	}
	vec.Log(w.a, w.a)
	for _, l := range w.a {
		sum -= l
	}
	for k, gap := range gaps[:len(r.Units)] {
		sum += r.counts[k+1] * math.Log(-math.Expm1(-gap))
		if dAux != nil {
			dAux[k] = r.counts[k+1] * gap / math.Expm1(gap)
		}
	}
	if dAux != nil {
		r.Pull(dAux, gaps[:], dBounds[1:])
	}
	return sum
}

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

// Means gives the expected score.
func (r ordered) Means(dst, eta, variance, cutpoints []float64) {
	var chances [prior.MaxLevels]float64
	for i := range dst {
		dst[i] = r.Chances(chances[:len(r.scores)], eta[i], variance[i], cutpoints)
	}
}

func (r ordered) Chances(dst []float64, eta, variance float64, cutpoints []float64) (mean float64) {
	below := 0.0
	for k, cut := range cutpoints {
		upTo := max(below, logisticNormal(cut-eta, variance))
		dst[k], below = upTo-below, upTo
	}
	dst[len(cutpoints)] = 1 - below
	return vec.Dot(dst, r.scores)
}
