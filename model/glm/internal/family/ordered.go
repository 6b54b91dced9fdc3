package family

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Ordered has levels, where the link of the probability of level k or a lower one is cutpoint k less eta.
var Ordered = Form{
	Names: []string{"ordered", "ordered_logistic", "ordinal", "cumulative"},
	Links: []link.Link{link.Logit, link.Probit, link.CLogLog}, levels: math.MaxInt, load: loadOrdered,
}

// ordered keeps an intercept like any family, and instead holds one cutpoint at zero.
// Its coordinates are those of the ladder.
type ordered struct {
	base
	*prior.Ladder
	level  []uint8
	counts []float64 // of the levels
	scores []float64 // the levels as numbers
	middle float64   // see newLadder
}

func loadOrdered(d Data) (Response, error) {
	if !d.Intercept {
		return nil, invalid.Errorf("the ordered family has cutpoints in place of an intercept, so the formula cannot remove it")
	}
	names, places, err := levels(d)
	if err != nil {
		return nil, err
	}
	r := &ordered{base: newBase(d), counts: make([]float64, len(names)), scores: scores(names)}
	for i, k := range places {
		r.level = append(r.level, uint8(k))
		r.counts[k] += r.weights[i]
	}
	r.Ladder, r.middle = newLadder(d.Link, r.counts)

	t := r.t
	t.Ladder, t.Levels, t.Bounded = r.Ladder, names, true
	t.UnusedLevels = slices.Contains(r.counts, 0)
	t.Events = rankedEvents(places)
	t.Facts = append(t.Facts, fmt.Sprintf("order of %s: %s", d.Response.Name, strings.Join(names, " < ")))
	t.Notes = levelNotes(d.Response, names, r.counts)
	return r, nil
}

func (r *ordered) Parameters() (params []prior.Parameter) {
	for _, unit := range r.Units {
		params = append(params, prior.Parameter{Unit: unit, Positive: true})
	}
	return params
}

func (r *ordered) Center() float64 { return -r.middle - r.meanOffset() }

func (*ordered) Constant() float64 { return 0 }

// bounds returns the cutpoints between two infinities, so that level k lies between k and k + 1.
func (r *ordered) bounds(cutpoints []float64) (b [prior.MaxLevels + 1]float64) {
	copy(b[1:], cutpoints[:len(r.counts)-1])
	b[0], b[len(r.counts)] = math.Inf(-1), math.Inf(1)
	return b
}

func (r *ordered) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	const step = 1e-3
	var rungs prior.Rungs
	var unused prior.Slopes
	r.Place(&rungs, 0, aux)
	k := int(r.level[i])
	if r.link == link.Logit {
		bounds := r.bounds(rungs.Cuts[:])
		under, over := 1/(1+math.Exp(eta-bounds[k])), 1/(1+math.Exp(bounds[k+1]-eta))
		return under*(1-under) + over*(1-over), under - over
	}
	_, low := r.LogChance(&rungs, k, eta-step, &unused, 0)
	_, high := r.LogChance(&rungs, k, eta+step, &unused, 0)
	return max(low-high, 0) / (2 * step), (low + high) / 2
}

func (r *ordered) Sum(w *Scratch, dAux, aux []float64) (sum float64) {
	var rungs prior.Rungs
	var d prior.Slopes
	var dBounds [prior.MaxLevels + 1]float64
	r.Place(&rungs, 0, aux)
	if r.link == link.Logit {
		sum = r.sumLogit(w, &rungs, &d, &dBounds)
	} else {
		sum = r.sumTails(w, &rungs, &d, &dBounds)
	}
	if dAux != nil {
		clear(dAux)
		vec.AddScaled(d.Cuts[:len(r.counts)-1], d.Cuts[:], 1, dBounds[1:])
		r.Pull(dAux, &rungs, &d)
	}
	return sum
}

// sumLogit writes the probability of a level as P(not under it) P(not over it) (1 - exp(-gap)),
// which loses no digits in the tails.
func (r *ordered) sumLogit(w *Scratch, rungs *prior.Rungs, d *prior.Slopes, dBounds *[prior.MaxLevels + 1]float64) (sum float64) {
	bounds := r.bounds(rungs.Cuts[:])
	for i, k := range r.level {
		w.a[i], w.b[i] = -math.Abs(bounds[k]-w.Eta[i]), -math.Abs(w.Eta[i]-bounds[k+1])
	}
	vec.Exp(w.a, w.a)
	vec.Exp(w.b, w.b)
	for i, k := range r.level {
		under, over, weight := w.a[i], w.b[i], r.weights[i]
		a, b := 1+under, 1+over
		if t := bounds[k] - w.Eta[i]; t > 0 {
			sum, under = sum-weight*t, 1
		}
		if t := w.Eta[i] - bounds[k+1]; t > 0 {
			sum, over = sum-weight*t, 1
		}
		inverse := weight / (a * b)
		under, over = under*b*inverse, over*a*inverse
		w.a[i], w.Eta[i] = a*b, under-over
		dBounds[k] -= under
		dBounds[k+1] += over
	}
	vec.Log(w.a, w.a)
	for k, gap := range rungs.Gaps[:len(r.Units)] {
		if count := r.counts[k+1]; count > 0 {
			sum += count * math.Log(-math.Expm1(-gap))
			d.LogGaps[k] = count * gap / math.Expm1(gap)
		}
	}
	return sum - vec.Dot(r.weights, w.a)
}

// sumTails takes the probability of a level as a difference of tails, where that keeps its digits.
func (r *ordered) sumTails(w *Scratch, rungs *prior.Rungs, d *prior.Slopes, dBounds *[prior.MaxLevels + 1]float64) (sum float64) {
	const smallest, mostCancelled = 1e-200, 1e-4
	bounds := r.bounds(rungs.Cuts[:])
	z, lowTail, lowDensity, highTail, highDensity := w.a, w.b, w.c, w.d, w.e
	for i, k := range r.level {
		z[i] = bounds[k] - w.Eta[i]
	}
	r.link.Tails(lowTail, lowDensity, z)
	for i, k := range r.level {
		z[i] = bounds[k+1] - w.Eta[i]
	}
	r.link.Tails(highTail, highDensity, z)
	for i, k := range r.level {
		// The distribution function is a signed tail, plus 1 to the right of zero.
		low, high, weight := math.Copysign(1, bounds[k]-w.Eta[i]), math.Copysign(1, z[i]), r.weights[i]
		p := (high-low)/2 + low*lowTail[i] - high*highTail[i]
		if !(p > smallest+mostCancelled*lowTail[i]) {
			logp, slope := r.LogChance(rungs, int(k), w.Eta[i], d, weight)
			sum += weight * logp
			z[i], w.Eta[i] = 1, weight*slope
			continue
		}
		inverse := weight / p
		under, over := lowDensity[i]*inverse, highDensity[i]*inverse
		z[i], w.Eta[i] = p, under-over
		dBounds[k] -= under
		dBounds[k+1] += over
	}
	vec.Log(z, z)
	return sum + vec.Dot(r.weights, z)
}

func (r *ordered) LogDensity(i int, eta float64, cutpoints []float64) (logp float64) {
	switch k := int(r.level[i]); k {
	case 0:
		logp, _ = r.link.LogBelow(cutpoints[0] - eta)
	case len(cutpoints):
		logp, _ = r.link.LogAbove(cutpoints[k-1] - eta)
	default:
		logp, _, _ = r.link.LogWithin(cutpoints[k-1]-eta, math.Log(cutpoints[k]-cutpoints[k-1]))
	}
	return logp
}

// Means gives the expected score.
func (r *ordered) Means(dst, eta, variance, cutpoints []float64) {
	var chances [prior.MaxLevels]float64
	for i := range dst {
		dst[i] = r.Chances(chances[:len(r.scores)], eta[i], variance[i], cutpoints)
	}
}

func (r *ordered) Chances(dst []float64, eta, variance float64, cutpoints []float64) (mean float64) {
	below := 0.0
	for k, cut := range cutpoints {
		upTo := max(below, r.link.Chance(cut-eta, variance))
		dst[k], below = upTo-below, upTo
	}
	dst[len(cutpoints)] = 1 - below
	return vec.Dot(dst, r.scores)
}

// Draw gives a level's score.
func (r *ordered) Draw(rng *rand.Rand, eta, _ float64, cutpoints []float64) float64 {
	k, _ := slices.BinarySearch(cutpoints, eta+r.link.Noise(rng))
	return r.scores[k]
}
