package bijection

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// MaxBand is the most diagonals that a Term has beside the main one.
	MaxBand = 15

	// maxExponent keeps the weight of a Term, and its square, finite.
	maxExponent = 300
)

// Conditional describes a map that leaves a few coordinates, the hubs, as they are, and
// standardizes the others, the leaves, given them. It takes the leaves to be normal, with
// a banded precision Q and the gradient r at Center, each a weighted sum of Terms:
//
//	leaves = Center + Q⁻¹·r + L⁻ᵀ·D^(−½)·u, where Q = L·D·Lᵀ.
//
// That is exact for a normal hierarchy, whose funnel it removes. With no weight that
// varies, it is a banded preconditioner.
type Conditional struct {
	Center []float64 `json:"center"`
	Hubs   []int     `json:"hubs,omitempty"`
	Terms  []Term    `json:"terms"`
}

// Factor is exp(Rate·δ), where δ is the distance of hub number Hub from its center.
type Factor struct {
	Hub  int     `json:"hub"`
	Rate float64 `json:"rate"`
}

// Term is one part of Q and r.
type Term struct {
	// Its weight is the product of the Factors.
	Factors []Factor `json:"factors,omitempty"`

	// Precision is its part of Q, and may be empty.
	Precision Band `json:"precision,omitempty"`

	// Shift is its part of r with the hubs at their centers. Slopes has for each hub
	// the change in that, or nothing.
	Shift  []float64   `json:"shift"`
	Slopes [][]float64 `json:"slopes,omitempty"`
}

// LogWeight returns the log of the weight, given the distance of each hub from its center.
func (t Term) LogWeight(deltas []float64) (sum float64) {
	for _, f := range t.Factors {
		sum += f.Rate * deltas[f.Hub]
	}
	return sum
}

// Scales returns the hubs on which the precision depends, in order.
func (c *Conditional) Scales() (scales []int) {
	for k := 0; c != nil && k < len(c.Terms); k++ {
		for _, f := range c.Terms[k].Factors {
			scales = append(scales, c.Hubs[f.Hub])
		}
	}
	slices.Sort(scales)
	return slices.Compact(scales)
}

// conditional is a Conditional ready for use.
type conditional struct {
	Conditional
	leaves    []int
	diagonals int
	fixed     *factors // unless Q varies
}

// factors are those of Q, with D^(−½) and the sum of its logs.
type factors struct {
	q      [MaxBand + 1][]float64
	root   []float64
	logDet float64
}

// scratch names the parts of a conditional's work.
type scratch struct {
	factors
	bar             [MaxBand + 1][]float64
	u, w, x, spare  []float64
	deltas, weights []float64
}

func newConditional(spec Conditional) (*conditional, error) {
	c := &conditional{Conditional: spec}
	for i := range spec.Center {
		if !slices.Contains(spec.Hubs, i) {
			c.leaves = append(c.leaves, i)
		}
	}
	n, varies := len(c.leaves), false
	fits := func(v []float64) bool { return len(v) == n && is.AllFinite(v) }
	ok := n > 0 && n+len(spec.Hubs) == len(spec.Center) && is.AllFinite(spec.Center)
	for _, t := range spec.Terms {
		c.diagonals, varies = max(c.diagonals, len(t.Precision)), varies || len(t.Factors) > 0
		ok = ok && fits(t.Shift) && len(t.Slopes) <= len(spec.Hubs) &&
			!slices.ContainsFunc(t.Factors, func(f Factor) bool { return f.Hub < 0 || f.Hub >= len(spec.Hubs) || !is.Finite(f.Rate) }) &&
			!slices.ContainsFunc(t.Precision, func(v []float64) bool { return !fits(v) }) &&
			!slices.ContainsFunc(t.Slopes, func(v []float64) bool { return v != nil && !fits(v) })
	}
	if !ok || c.diagonals == 0 || c.diagonals > MaxBand+1 {
		return nil, invalid.Errorf("the learned scales do not fit their center of length %d", len(spec.Center))
	}
	var s scratch
	c.carve(&s, make([]float64, c.Work()))
	if !c.condition(&s, spec.Center) {
		return nil, invalid.Errorf("the precision of the learned scales is not positive definite")
	}
	if !varies {
		c.fixed = &s.factors
	}
	return c, nil
}

func (c *conditional) Work() int {
	return (2*c.diagonals+5)*len(c.leaves) + len(c.Hubs) + len(c.Terms)
}

func (c *conditional) carve(s *scratch, work []float64) {
	take := func(n int) (part []float64) {
		part, work = work[:n:n], work[n:]
		return part
	}
	n := len(c.leaves)
	for a := range c.diagonals {
		s.q[a], s.bar[a] = take(n), take(n)
	}
	s.root, s.u, s.w, s.x, s.spare = take(n), take(n), take(n), take(n), take(n)
	s.deltas, s.weights = take(len(c.Hubs)), take(len(c.Terms))
	if c.fixed != nil {
		s.factors = *c.fixed
	}
}

// condition sets the factors of Q and w = L⁻¹·r, given the hubs of x.
func (c *conditional) condition(s *scratch, x []float64) (definite bool) {
	for j, hub := range c.Hubs {
		s.deltas[j] = x[hub] - c.Center[hub]
	}
	clear(s.w)
	for k, t := range c.Terms {
		s.weights[k] = math.Exp(max(-maxExponent, min(t.LogWeight(s.deltas), maxExponent)))
		vec.AddScaled(s.w, s.w, s.weights[k], t.Shift)
		for j, slope := range t.Slopes {
			if slope != nil {
				vec.AddScaled(s.w, s.w, s.weights[k]*s.deltas[j], slope)
			}
		}
	}
	q := Band(s.q[:c.diagonals])
	if c.fixed == nil {
		for a, diagonal := range q {
			clear(diagonal)
			for k, t := range c.Terms {
				if a < len(t.Precision) {
					vec.AddScaled(diagonal, diagonal, s.weights[k], t.Precision[a])
				}
			}
		}
		definite = q.Factor()
		vec.Log(s.root, q[0])
		floats.Scale(-0.5, s.root)
		s.logDet = floats.Sum(s.root)
		vec.Exp(s.root, s.root)
	}
	q.solve(s.w)
	return definite
}

func (c *conditional) Forward(x, u, work []float64) float64 {
	var s scratch
	c.carve(&s, work)
	c.condition(&s, u)
	for i, leaf := range c.leaves {
		s.u[i] = u[leaf]
		s.x[i] = (s.w[i]*s.root[i] + s.u[i]) * s.root[i]
	}
	Band(s.q[:c.diagonals]).solveT(s.x)
	for _, hub := range c.Hubs {
		x[hub] = u[hub]
	}
	for i, leaf := range c.leaves {
		x[leaf] = c.Center[leaf] + s.x[i]
	}
	return s.logDet
}

func (c *conditional) Inverse(u, x, work []float64) {
	var s scratch
	c.carve(&s, work)
	c.condition(&s, x)
	for i, leaf := range c.leaves {
		s.x[i] = x[leaf] - c.Center[leaf]
	}
	Band(s.q[:c.diagonals]).mulT(s.x)
	for _, hub := range c.Hubs {
		u[hub] = x[hub]
	}
	for i, leaf := range c.leaves {
		u[leaf] = s.x[i]/s.root[i] - s.w[i]*s.root[i]
	}
}

// Pull is Forward in reverse mode: back to v = Lᵀ·(leaves − Center), then to r and the
// factors, and from those to the hubs.
func (c *conditional) Pull(gradU, gradX, work []float64) {
	var s scratch
	c.carve(&s, work)
	q, bar := Band(s.q[:c.diagonals]), Band(s.bar[:c.diagonals])
	barV, barR := bar[0], s.spare
	for i, leaf := range c.leaves {
		barV[i] = gradX[leaf]
	}
	q.solve(barV)
	for i, leaf := range c.leaves {
		gradU[leaf] = barV[i] * s.root[i]
		barR[i] = gradU[leaf] * s.root[i]
	}
	if len(c.Hubs) == 0 {
		return
	}
	q.solveT(barR)
	for a := 1; a < len(q); a++ {
		clear(bar[a])
		for j := range len(barV) - a {
			bar[a][j] = -s.x[j+a]*barV[j] - barR[j+a]*s.w[j]
		}
	}
	for i, root := range s.root {
		bar[0][i] = -root * root * (barV[i]*root*(s.w[i]*root+s.u[i]/2) + 0.5)
	}
	q.unfactor(bar)

	for _, hub := range c.Hubs {
		gradU[hub] = gradX[hub]
	}
	for k, t := range c.Terms {
		barWeight := vec.Dot(barR, t.Shift)
		for j, slope := range t.Slopes {
			if slope != nil {
				along := vec.Dot(barR, slope)
				gradU[c.Hubs[j]] += s.weights[k] * along
				barWeight += s.deltas[j] * along
			}
		}
		if len(t.Factors) == 0 || math.Abs(t.LogWeight(s.deltas)) > maxExponent {
			continue
		}
		for a, diagonal := range t.Precision {
			barWeight += vec.Dot(bar[a], diagonal)
		}
		for _, f := range t.Factors {
			gradU[c.Hubs[f.Hub]] += f.Rate * s.weights[k] * barWeight
		}
	}
}
