package mixed

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// overlapping is the share of one of a term's columns that the earlier ones must explain, for
// other bases to be tried. A variable whose mean is twice its sd shares that with the intercept.
const overlapping = 0.8

// choose fits a chart in each of the bases that may serve, and returns the best. The priors
// are on a term's own effects and the data tell of the orthogonal ones, so it depends on both.
func (c *frame) choose(terms []Term, p Posterior, fit func([]basis) *Chart) *Chart {
	// Only an anchored chart looks for other modes, so another must be clearly better.
	const clearly = 0.5
	best, bases := fit(nil), c.newBases(terms, orthogonal)
	if bases == nil {
		return best
	}
	merit := best.merit(p) - clearly
	try := func(chart *Chart, handicap float64) {
		m := chart.merit(p) - handicap
		if m > merit {
			best, merit = chart, m
		}
	}
	tryAnchor := func(rank int) {
		if bases := c.newBases(terms, rank); bases != nil {
			try(fit(bases), 0)
		}
	}
	turned := fit(bases)
	tryAnchor(0)
	try(turned, clearly)
	if best == turned {
		tryAnchor(1) // the farthest slope may hardly vary
	}
	best.orthogonal = turned
	return best
}

// orthogonal asks newBases for no anchor.
const orthogonal = -1

// newBases returns a basis for each term whose columns overlap, or nil if none has so many
// that do. Its effects are those of orthonormal columns, so the first is the intercept at
// the means. Unless rank is orthogonal, it is anchored: the term's own first effect
// takes the place of the slope that has that rank in overlap.
func (c *frame) newBases(terms []Term, rank int) (all []basis) {
	most := 0
	for k, t := range terms {
		if len(t.Columns) == 1 {
			continue
		}
		unmix, far := t.orthogonalize()
		if far == nil {
			continue
		}
		anchor := -1
		if rank != orthogonal {
			j := far[min(rank, len(far)-1)]
			clear(unmix.RawRowView(j))
			unmix.Set(j, 0, 1)
			anchor = c.covariances[k].sd + j
		}
		if b, ok := newBasis(c.covariances[k], unmix, anchor); ok {
			all, most = append(all, b), max(most, len(far))
		}
	}
	if rank >= most {
		return nil
	}
	return all
}

// orthogonalize returns the R for which the term's columns are Q R, where those of Q are
// orthogonal and of order 1. It also returns those that are overlapping, the worst first.
func (t Term) orthogonalize() (r *mat.Dense, far []int) {
	q, rows := len(t.Columns), float64(len(t.Index))
	r = mat.NewDense(q, q, nil)
	units, shares := zeroRows(q, len(t.Index)), zeros(q)
	for j, x := range units {
		for i := range x {
			x[i] = t.Columns[j].at(i) / math.Sqrt(rows)
		}
		size := vec.Dot(x, x)
		for k, unit := range units[:j] {
			r.Set(k, j, vec.Dot(x, unit))
			vec.AddScaled(x, x, -r.At(k, j), unit)
		}
		rest := vec.Dot(x, x)
		if !(rest > 1e-20*size) {
			return nil, nil // the data cannot tell the effects apart, in any basis
		}
		r.Set(j, j, math.Sqrt(rest))
		floats.Scale(1/r.At(j, j), x)
		shares[j] = 1 - rest/size
		if shares[j] > overlapping {
			far = append(far, j)
		}
	}
	slices.SortStableFunc(far, func(i, j int) int { return cmp.Compare(shares[j], shares[i]) })
	return r, far
}

// Orthogonal returns the chart in the basis that the data tell of, which may have served worse
// than c. It is nil unless some term has a column that its others nearly explain.
func (c *Chart) Orthogonal() *Chart { return c.orthogonal }

// Guess returns the coordinates, of the parameters after the coefficients, from which the fit
// started. No prior has pulled the variances there to zero.
func (c *Chart) Guess() []float64 { return c.guess }

// Sound reports whether the fit came near the mass, which absurd data can prevent.
func (c *Chart) Sound(p Posterior) bool {
	const steepest = 100 // a slope, in the mean over the coordinates
	grad := zeros(c.dim)
	value := c.LogProb(p, grad, zeros(c.dim))
	return !math.IsInf(value, 0) && vec.Dot(grad, grad) < steepest*steepest*float64(c.dim)
}

// merit is larger for a chart that is nearer to a standard normal: the mean, over some of
// that normal's points, of the log ratio of the two densities.
func (c *Chart) merit(p Posterior) (mean float64) {
	const pairs = 32
	rng, u := rand.New(rand.NewPCG(1, 2)), zeros(c.dim)
	for range pairs {
		for i := range u {
			u[i] = rng.NormFloat64()
		}
		for range 2 {
			mean += (c.LogProb(p, nil, u) + vec.Dot(u, u)/2) / (2 * pairs)
			floats.Scale(-1, u)
		}
	}
	if math.IsNaN(mean) || !c.Sound(p) {
		return math.Inf(-1)
	}
	return mean
}
