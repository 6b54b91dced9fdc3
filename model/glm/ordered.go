package glm

import (
	"math"
	"slices"
	"strconv"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// maxLevels is far more than a rating scale has, and lets the cutpoints live on the stack.
const maxLevels = 128

// ordered keeps an intercept like any family, and instead holds one cutpoint at zero.
// Its coordinates are the logs of the gaps between the cutpoints.
type ordered struct {
	level  []uint8
	counts []float64 // of the levels
	middle float64   // the log odds of the levels up to the anchor
	*ladder
}

// ladder places the cutpoints.
type ladder struct {
	anchor int       // the cutpoint at zero, which is the one nearest the median
	units  []float64 // the gaps at the origin
}

func (b *builder) newOrdered() (ordered, error) {
	from := b.d.Response
	values := slices.Compact(slices.Sorted(slices.Values(b.y)))
	switch k := len(values); {
	case !b.d.Intercept:
		return ordered{}, invalid.Errorf("the ordered family has cutpoints in place of an intercept, so the formula cannot remove it")
	case k < 2:
		return ordered{}, invalid.Errorf("the response %s is the same in every row used, so there is nothing to fit", from.Name)
	case k > maxLevels:
		return ordered{}, invalid.Errorf("the response %s has %d distinct values, and the ordered family takes at most %d", from.Name, k, maxLevels)
	}
	for _, v := range values {
		if from.Levels != nil {
			b.levels = append(b.levels, from.Levels[int(v)])
		} else {
			b.levels = append(b.levels, strconv.FormatFloat(v, 'f', -1, 64))
		}
	}
	if from.Levels != nil && !from.Ordered && len(values) > 2 {
		b.warn(codeLevelOrder, "the levels of %s are text, and were put in the order of the alphabet: %s. To give their order, write ordered(%[1]s, levels = c(\"lowest\", ..., \"highest\"))",
			from.Name, show.List(b.levels, 8, " < "))
	}
	r := ordered{level: make([]uint8, len(b.y)), counts: make([]float64, len(values)), ladder: &ladder{}}
	b.y = slices.Clone(b.y)
	for i, y := range b.y {
		k, _ := slices.BinarySearch(values, y)
		b.y[i], r.level[i] = float64(k), uint8(k)
		r.counts[k]++
	}
	var below, last float64
	for k, count := range r.counts[:len(values)-1] {
		below += count
		cut := math.Log(below / (float64(len(b.y)) - below))
		if k == 0 || math.Abs(cut) < math.Abs(r.middle) {
			r.anchor, r.middle = k, cut
		}
		if k > 0 {
			r.units = append(r.units, cut-last)
		}
		last = cut
	}
	b.ladder = r.ladder
	return r, nil
}

// place writes the gaps and the cutpoints, given the anchor's place.
func (l *ladder) place(gaps, cuts []float64, anchor float64, aux []float64) {
	for k, unit := range l.units {
		gaps[k] = unit * math.Exp(aux[k])
	}
	cuts[l.anchor] = anchor
	for k := l.anchor; k < len(l.units); k++ {
		cuts[k+1] = cuts[k] + gaps[k]
	}
	for k := l.anchor - 1; k >= 0; k-- {
		cuts[k] = cuts[k+1] - gaps[k]
	}
}

// pull follows place. It adds to dAux what the derivatives dCuts make of it, and
// returns the derivative for the anchor's place.
func (l *ladder) pull(dAux, gaps, dCuts []float64) float64 {
	var above, below float64
	for k := len(l.units) - 1; k >= l.anchor; k-- {
		above += dCuts[k+1]
		dAux[k] += gaps[k] * above
	}
	for k := range l.anchor {
		below += dCuts[k]
		dAux[k] -= gaps[k] * below
	}
	return below + dCuts[l.anchor] + above
}

// logPrior returns the log density, with its Jacobian, of cutpoints that are sorted
// draws from p. Unless dAux is nil it adds to it, and returns the intercept's derivative.
func (l *ladder) logPrior(p Prior, dAux []float64, intercept float64, aux []float64) (sum, dIntercept float64) {
	var gaps, cuts [maxLevels]float64
	l.place(gaps[:], cuts[:], -intercept, aux)
	for k, cut := range cuts[:len(l.units)+1] {
		logp, slope := p.logProb(cut)
		sum, cuts[k] = sum+logp, slope
	}
	for k := range l.units {
		if sum += aux[k]; dAux != nil {
			dAux[k]++
		}
	}
	if dAux != nil {
		dIntercept = -l.pull(dAux, gaps[:], cuts[:])
	}
	return sum, dIntercept
}

// report turns the intercept, the coefficients and the gaps into the coefficients and the cutpoints.
func (l *ladder) report(values []float64) {
	lowest := -values[0]
	copy(values, values[1:len(values)-len(l.units)])
	cuts := values[len(values)-len(l.units)-1:]
	for _, gap := range cuts[1:][:l.anchor] {
		lowest -= gap
	}
	cuts[0] = lowest
	for k := range l.units {
		cuts[k+1] += cuts[k]
	}
}

func (r ordered) parameters() []parameter {
	var params []parameter
	for _, unit := range r.units {
		params = append(params, parameter{unit: unit, positive: true})
	}
	return params
}

func (r ordered) center(offset []float64) float64 { return -r.middle - meanOffset(offset) }

func (ordered) constant() float64 { return 0 }

// bounds writes the gaps, and the cutpoints between two infinities, so that level k
// lies between bounds[k] and bounds[k+1].
func (r ordered) bounds(gaps, bounds, aux []float64) {
	r.place(gaps, bounds[1:], 0, aux)
	bounds[0], bounds[len(r.counts)] = math.Inf(-1), math.Inf(1)
}

func (r ordered) working(i int, eta float64, aux []float64) (weight, slope float64) {
	var gaps, bounds [maxLevels + 1]float64
	r.bounds(gaps[:], bounds[:], aux)
	k := int(r.level[i])
	under, over := 1/(1+math.Exp(eta-bounds[k])), 1/(1+math.Exp(bounds[k+1]-eta))
	return under*(1-under) + over*(1-over), under - over
}

// sum writes the probability of a level as P(not under it) P(not over it) (1 - exp(-gap)),
// which loses no digits in the tails.
func (r ordered) sum(w *rowScratch, dAux, aux []float64) (sum float64) {
	var gaps, bounds, dBounds [maxLevels + 1]float64
	r.bounds(gaps[:], bounds[:], aux)
	for i, k := range r.level {
		w.a[i], w.b[i] = -math.Abs(bounds[k]-w.eta[i]), -math.Abs(w.eta[i]-bounds[k+1])
	}
	vec.Exp(w.a, w.a)
	vec.Exp(w.b, w.b)
	for i, k := range r.level {
		under, over := w.a[i], w.b[i]
		a, b := 1+under, 1+over
		if t := bounds[k] - w.eta[i]; t > 0 {
			sum, under = sum-t, 1
		}
		if t := w.eta[i] - bounds[k+1]; t > 0 {
			sum, over = sum-t, 1
		}
		inverse := 1 / (a * b)
		under, over = under*b*inverse, over*a*inverse
		w.a[i], w.eta[i] = a*b, under-over
		dBounds[k] -= under
		dBounds[k+1] += over
	}
	vec.Log(w.a, w.a)
	for _, l := range w.a {
		sum -= l
	}
	for k, gap := range gaps[:len(r.units)] {
		sum += r.counts[k+1] * math.Log(-math.Expm1(-gap))
		if dAux != nil {
			dAux[k] = r.counts[k+1] * gap / math.Expm1(gap)
		}
	}
	if dAux != nil {
		r.pull(dAux, gaps[:], dBounds[1:])
	}
	return sum
}
