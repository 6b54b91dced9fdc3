package shape

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/bijection"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/vec"
)

// mostProbed bounds the draws at which each scale costs two more gradients.
const mostProbed = 128

// regressor fits the Terms of a Conditional. In a normal hierarchy the gradient at a leaf is
//
//	Σ weight·(Shift + Slopes·hubs − Precision·leaves),
//
// so each Term is a regression of its part of the gradient on the draws.
type regressor struct {
	bijection.Conditional
	leaves  []int
	plain   []bool     // for each hub, whether it is not a scale
	band    int        // diagonals beside the main one
	offsets pilot.Rows // each coordinate along the draws, less its center
}

// regress returns the Conditional of a structure, or nil if the gradients allow none.
func (p *prober) regress(scales []scale, hubs []int, band int) *bijection.Conditional {
	r := &regressor{Conditional: bijection.Conditional{Center: p.x.Mean(), Hubs: hubs}, band: band, offsets: p.x.Centered().Columns()}
	for i := range p.Dim() {
		if !slices.Contains(hubs, i) {
			r.leaves = append(r.leaves, i)
		}
	}
	for _, hub := range hubs {
		r.plain = append(r.plain, !slices.ContainsFunc(scales, func(s scale) bool { return s.index == hub }))
	}
	all := make([]int, len(p.x))
	for i := range all {
		all[i] = i
	}
	rest := p.grad.Columns()
	for _, s := range scales {
		draws, whole, half := p.parts(s, r.Center)
		if len(draws) < 2*(2*band+len(hubs)+2) {
			return nil
		}
		for i, part := range []pilot.Rows{whole, half} {
			if i == 1 && p.size(half, r.leaves) < 1e-6*p.size(whole, r.leaves) {
				break
			}
			t := r.fit(part.Columns(), draws, s.affected, i == 0)
			t.Scale, t.Rate = slices.Index(hubs, s.index), s.rate/float64(i+1)
			r.Terms = append(r.Terms, t)
			r.subtract(rest, t)
		}
	}
	r.Terms = append(r.Terms, r.fit(rest, all, r.leaves, true))
	r.floor(p.spread)
	return &r.Conditional
}

// parts returns, at some draws, the parts of the gradient that go with the weight E of a scale
// and with √E, each divided by that. The second arises where effects are multiplied by their
// scale. Moving the scale up and down tells the two apart, and from all else.
func (p *prober) parts(s scale, center []float64) (draws []int, whole, half pilot.Rows) {
	up, down := math.Exp(s.rate*s.step/2), math.Exp(-s.rate*s.step/2)
	determinant := (up*up-1)*(down-1) - (down*down-1)*(up-1)
	for j := range min(len(p.x), mostProbed) {
		i := j * len(p.x) / min(len(p.x), mostProbed)
		p.failed = false
		above, below := p.gradient(p.x[i], 0, nil, s.index, s.step), p.gradient(p.x[i], 0, nil, s.index, -s.step)
		if p.failed {
			continue
		}
		root := math.Exp(s.rate * (p.x[i][s.index] - center[s.index]) / 2)
		for k, here := range p.grad[i] {
			a, b := above[k]-here, below[k]-here
			above[k] = (a*(down-1) - b*(up-1)) / determinant / (root * root)
			below[k] = (b*(up*up-1) - a*(down*down-1)) / determinant / root
		}
		draws, whole, half = append(draws, i), append(whole, above), append(half, below)
	}
	return draws, whole, half
}

// size returns the mean square of a part of the gradient at the leaves, in their units.
func (p *prober) size(part pilot.Rows, leaves []int) (sum float64) {
	squares := part.Squares()
	for _, i := range leaves {
		sum += squares[i] * p.units[i] * p.units[i]
	}
	return sum
}

// fit regresses a part of the gradient, given at some draws, for the leaves among affected.
func (r *regressor) fit(part pilot.Rows, draws, affected []int, precision bool) bijection.Term {
	n := len(r.leaves)
	t := bijection.Term{Shift: make([]float64, n)}
	at := func(coordinate int) []float64 {
		values := make([]float64, len(draws))
		for j, i := range draws {
			values[j] = r.offsets[coordinate][i]
		}
		return values
	}
	common := pilot.Rows{slices.Repeat([]float64{1}, len(draws))}
	for j, hub := range r.Hubs {
		if t.Slopes = append(t.Slopes, nil); r.plain[j] {
			common, t.Slopes[j] = append(common, at(hub)), make([]float64, n)
		}
	}
	if precision {
		t.Precision = bijection.Band(make(pilot.Rows, r.band+1).Map(n, func(_, _ []float64) {}))
	}
	for i, leaf := range r.leaves {
		if _, ok := slices.BinarySearch(affected, leaf); !ok {
			continue
		}
		predictors, from := slices.Clone(common), max(0, i-r.band)
		for j := from; precision && j < min(n, i+r.band+1); j++ {
			predictors = append(predictors, at(r.leaves[j]))
		}
		c := pilot.NewRegression(predictors).Fit(part[leaf])
		if precision && !(c[len(common)+i-from] < 0) {
			c = pilot.NewRegression(common).Fit(part[leaf])
		}
		t.Shift[i], c = c[0], c[1:]
		for _, slope := range t.Slopes {
			if slope != nil {
				slope[i], c = c[0], c[1:]
			}
		}
		// Each entry off the diagonal is seen from its row and from its column.
		for k, coefficient := range c {
			if j := from + k; j == i {
				t.Precision[0][i] = -coefficient
			} else {
				t.Precision[max(i-j, j-i)][min(i, j)] -= coefficient / 2
			}
		}
	}
	if precision {
		makeDefinite(t.Precision)
	}
	return t
}

// makeDefinite weakens what lies off the diagonal until q is positive semidefinite, so that
// every weighted sum of such matrices is.
func makeDefinite(q bijection.Band) {
	for a, diagonal := range q[1:] {
		for j := range diagonal[:len(diagonal)-a-1] {
			if q[0][j] == 0 || q[0][j+a+1] == 0 {
				diagonal[j] = 0
			}
		}
	}
	for loss := 1e-9; ; loss *= 4 {
		trial := make(bijection.Band, len(q))
		for a, diagonal := range q {
			if a > 0 {
				floats.Scale(max(0, 1-loss), diagonal)
			}
			trial[a] = slices.Clone(diagonal)
		}
		for j, v := range trial[0] {
			if v == 0 {
				trial[0][j] = 1
			}
		}
		if trial.Factor() || loss > 1 {
			return
		}
	}
}

// subtract takes a Term's part out of the gradients, which are given for each coordinate.
func (r *regressor) subtract(grad pilot.Rows, t bijection.Term) {
	weights := slices.Clone(r.offsets[r.Hubs[t.Scale]])
	floats.Scale(t.Rate, weights)
	vec.Exp(weights, weights)
	part := make([]float64, len(weights))
	for i, leaf := range r.leaves {
		clear(part)
		floats.AddConst(t.Shift[i], part)
		for j, slope := range t.Slopes {
			if slope != nil {
				vec.AddScaled(part, part, slope[i], r.offsets[r.Hubs[j]])
			}
		}
		for j := max(0, i-len(t.Precision)+1); j < min(len(r.leaves), i+len(t.Precision)); j++ {
			vec.AddScaled(part, part, -t.Precision[max(i-j, j-i)][min(i, j)], r.offsets[r.leaves[j]])
		}
		vec.Mul(part, part, weights)
		floats.Sub(grad[leaf], part)
	}
}

// floor gives a leaf that no Term holds the precision of its draws.
func (r *regressor) floor(spread []float64) {
	last := r.Terms[len(r.Terms)-1]
	for i, leaf := range r.leaves {
		var total float64
		for _, t := range r.Terms {
			if t.Precision != nil {
				total += t.Precision[0][i]
			}
		}
		if own := 1 / (spread[leaf] * spread[leaf]); total < 0.01*own {
			last.Precision[0][i] += own
		}
	}
}
