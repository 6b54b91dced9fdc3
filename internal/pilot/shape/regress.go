package shape

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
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
	all, probed := make([]int, len(p.x)), make([]int, min(len(p.x), mostProbed))
	for i := range all {
		all[i] = i
	}
	for j := range probed {
		probed[j] = j * len(all) / len(probed)
	}
	p.failed = false
	whole, half := make([]pilot.Rows, len(scales)), make([]pilot.Rows, len(scales))
	for k, s := range scales {
		whole[k], half[k] = p.parts(s, probed)
	}
	products := p.products(scales, r.leaves)
	if p.failed || len(probed) < 2*(2*band+len(hubs)-len(scales)+2) {
		return nil
	}
	factors := func(power float64, among ...int) (factors []bijection.Factor) {
		for _, k := range among {
			factors = append(factors, bijection.Factor{Hub: slices.Index(hubs, scales[k].index), Rate: power * scales[k].rate})
		}
		return factors
	}
	for k, s := range scales {
		if p.size(half[k], r.leaves) > 1e-6*p.size(whole[k], r.leaves) {
			r.Terms = append(r.Terms, r.fit(factors(0.5, k), half[k], probed, s.affected, false))
		}
	}
	for _, product := range products {
		t := r.fit(factors(1, product.scales...), whole[product.source], probed, product.leaves, true)
		r.Terms = append(r.Terms, t)
		for _, k := range product.scales {
			r.subtract(whole[k], probed, t)
		}
	}
	rest := p.grad.Columns()
	for _, t := range r.Terms {
		r.subtract(rest, all, t)
	}
	r.Terms = append(r.Terms, r.fit(nil, rest, all, r.leaves, true))
	r.floor(p.spread)
	return &r.Conditional
}

// product is some leaves whose precision has a part that goes with the product of the weights of
// some scales, as where effects have the standard deviation τ·λ. It is all that they take from source.
type product struct {
	scales, leaves []int
	source         int
}

// products returns those of the scales, the longest first. A scale's part carries another's weight
// if moving the other multiplies it by that.
func (p *prober) products(scales []scale, leaves []int) (products []product) {
	x, moved := p.x[0], make(pilot.Rows, len(scales))
	for k, s := range scales {
		moved[k] = p.gradient(x, 0, nil, s.index, s.step)
	}
	for a, s := range scales {
		carried := make([][]int, len(s.affected))
		for b, other := range scales {
			var both []float64
			for j, i := range s.affected {
				if _, shared := slices.BinarySearch(other.affected, i); a != b && shared && s.exact && other.exact && both == nil {
					from := slices.Clone(x)
					from[other.index] += other.step
					both = p.gradient(from, 0, nil, s.index, s.step)
				}
				alone := (moved[a][i] - p.grad[0][i]) * math.Exp(other.rate*other.step)
				if a == b || both != nil && math.Abs(both[i]-moved[b][i]-alone) < 1e-5*math.Abs(alone) {
					carried[j] = append(carried[j], b)
				}
			}
		}
		for j, i := range s.affected {
			same := func(q product) bool { return slices.Equal(q.scales, carried[j]) }
			_, leaf := slices.BinarySearch(leaves, i)
			switch at := slices.IndexFunc(products, same); {
			case !leaf:
			case at < 0:
				products = append(products, product{carried[j], []int{i}, a})
			case products[at].source == a:
				products[at].leaves = append(products[at].leaves, i)
			}
		}
	}
	slices.SortStableFunc(products, func(a, b product) int { return len(b.scales) - len(a.scales) })
	return products
}

// parts returns, for each coordinate along some draws, the parts of the gradient that go with the
// weight E of a scale and with √E. The second arises where effects are multiplied by their scale.
// Moving the scale up and down tells the two apart, and from all else.
func (p *prober) parts(s scale, draws []int) (whole, half pilot.Rows) {
	up, down := math.Exp(s.rate*s.step/2), math.Exp(-s.rate*s.step/2)
	determinant := (up*up-1)*(down-1) - (down*down-1)*(up-1)
	for _, i := range draws {
		above, below := p.gradient(p.x[i], 0, nil, s.index, s.step), p.gradient(p.x[i], 0, nil, s.index, -s.step)
		for k, here := range p.grad[i] {
			a, b := above[k]-here, below[k]-here
			above[k], below[k] = (a*(down-1)-b*(up-1))/determinant, (b*(up*up-1)-a*(down*down-1))/determinant
		}
		whole, half = append(whole, above), append(half, below)
	}
	return whole.Columns(), half.Columns()
}

// size returns the mean square of a part of the gradient at the leaves, in their units.
func (p *prober) size(part pilot.Rows, leaves []int) (sum float64) {
	for _, i := range leaves {
		sum += vec.Dot(part[i], part[i]) * p.units[i] * p.units[i]
	}
	return sum
}

// fit regresses a part of the gradient, given at some draws, for the leaves among affected.
func (r *regressor) fit(factors []bijection.Factor, part pilot.Rows, draws, affected []int, precision bool) bijection.Term {
	n := len(r.leaves)
	t := bijection.Term{Factors: factors, Shift: make([]float64, n)}
	at, weights := func(coordinate int) []float64 { return r.along(coordinate, draws) }, r.weights(t, draws)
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
		response := floats.DivTo(make([]float64, len(draws)), part[leaf], weights)
		c := pilot.NewRegression(predictors).Fit(response)
		if precision && !(c[len(common)+i-from] < 0) {
			c = pilot.NewRegression(common).Fit(response)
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

// along returns a coordinate at some draws, less its center.
func (r *regressor) along(coordinate int, draws []int) []float64 {
	if len(draws) == len(r.offsets[coordinate]) {
		return r.offsets[coordinate]
	}
	values := make([]float64, len(draws))
	for j, i := range draws {
		values[j] = r.offsets[coordinate][i]
	}
	return values
}

// weights returns those of a Term at some draws.
func (r *regressor) weights(t bijection.Term, draws []int) []float64 {
	weights := make([]float64, len(draws))
	for _, f := range t.Factors {
		floats.AddScaled(weights, f.Rate, r.along(r.Hubs[f.Hub], draws))
	}
	vec.Exp(weights, weights)
	return weights
}

// subtract takes a Term's part out of gradients, which are given for each coordinate along some draws.
func (r *regressor) subtract(grad pilot.Rows, draws []int, t bijection.Term) {
	weights, part := r.weights(t, draws), make([]float64, len(draws))
	add := func(coefficient float64, coordinate int) {
		if coefficient != 0 {
			vec.AddScaled(part, part, coefficient, r.along(coordinate, draws))
		}
	}
	for i, leaf := range r.leaves {
		clear(part)
		floats.AddConst(t.Shift[i], part)
		for j, slope := range t.Slopes {
			if slope != nil {
				add(slope[i], r.Hubs[j])
			}
		}
		for j := max(0, i-len(t.Precision)+1); j < min(len(r.leaves), i+len(t.Precision)); j++ {
			add(-t.Precision[max(i-j, j-i)][min(i, j)], r.leaves[j])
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
