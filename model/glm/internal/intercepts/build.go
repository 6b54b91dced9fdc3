package intercepts

import (
	"cmp"
	"slices"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/likelihood"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
)

// Regression is what a Map is made from.
type Regression struct {
	likelihood.Rows
	Terms   []formula.Group
	Columns dense.Source
	Chart   *mixed.Chart

	// X and Effects are a rough fit.
	X, Effects []float64
	// Expand returns a row's information and slope, at the family's parameters in x.
	Expand func(row int, eta float64, x []float64) (weight, slope float64)
}

// New builds the approximations of a Map, from a quadratic expansion of the likelihood around the fit.
func New(b *Regression) *Map {
	g := &Map{beta: b.Beta, aux: b.Aux, sd: b.SD, gaussian: b.Traits().Normal, dim: b.SD + len(b.Terms)}
	for k, group := range b.Terms {
		g.terms = append(g.terms, &term{sd: b.SD + k, plain: b.Chart.First(k), first: g.size, level: make([]float64, len(group.Levels))})
		g.size += len(group.Levels)
	}
	slices.SortStableFunc(g.terms, func(s, t *term) int { return cmp.Compare(len(s.level), len(t.level)) })

	e := b.expand()
	for k, t := range g.terms {
		b.approximate(t, g.terms[:k], g.terms[k+1:], e)
		t.knee = knee(t.variance, g.noise(e.x))
		if t.plain < 0 {
			t.z = -1
		} else {
			t.z = g.dim
			g.dim += len(t.level)
		}
	}
	return g
}

// expansion treats row i as an observation pseudo[i] of its linear predictor,
// less the offset and the center, with precision weight[i].
type expansion struct {
	weight, pseudo []float64
	x, effects     []float64 // at the fit
}

func (b *Regression) expand() expansion {
	x, effects := b.X, b.Effects
	e := expansion{make([]float64, b.Columns.Rows), make([]float64, b.Columns.Rows), x, effects}
	var intercept float64
	if b.Beta > 0 {
		intercept = x[0]
	}
	b.Columns.EachBlock(1, func(block [][]float64, start int) {
		p := len(block) - 1
		fitted := block[p]
		clear(fitted)
		dense.ByColumns(block[:p]).AddMul(fitted, 1, x[b.Beta:b.Aux])
		for i, eta := range fitted {
			i += start
			eta += intercept
			for _, index := range b.Groups {
				eta += effects[index[i]]
			}
			weight, slope := b.Expand(i, eta, x)
			e.weight[i] = max(weight, 1e-8)
			e.pseudo[i] = eta + slope/e.weight[i]
		}
	})
	return e
}

func (b *Regression) group(t *term) formula.Group { return b.Terms[t.sd-b.SD] }

// approximate fills in a term, conditional on the earlier ones. Of the later ones,
// those nested in it count as noise, and the others as known from the fit.
func (b *Regression) approximate(t *term, earlier, later []*term, e expansion) {
	index, levels := b.group(t).Index, len(t.level)
	t.variance = make([]float64, levels)
	for i, level := range index {
		t.variance[level] += e.weight[i]
	}
	for level, information := range t.variance {
		t.variance[level] = 1 / information
	}
	share := make([]float64, len(index))
	for i, level := range index {
		share[i] = e.weight[i] * t.variance[level]
		t.level[level] += share[i] * e.pseudo[i]
	}

	means := dense.Zeros(levels, b.Columns.Columns)
	b.Columns.EachBlock(0, func(block [][]float64, start int) {
		for j, x := range block {
			vec.Mul(x, x, share[start:])
			for i, v := range x {
				means[j][index[start+i]] += v
			}
		}
	})
	t.x = dense.New(levels, means)

	overlaps := func(other *term) []overlap {
		effects := b.Groups[other.sd-b.SD]
		pair, pairs := mixed.Crossing(index, effects)
		list := make([]overlap, pairs)
		for i, k := range pair {
			list[k] = overlap{index[i], effects[i], list[k].share + share[i]}
		}
		return list
	}
	for _, other := range earlier {
		t.overlaps = append(t.overlaps, overlaps(other)...)
	}
	for _, other := range later {
		list := overlaps(other)
		if nested := len(list) == len(other.level); nested {
			c := child{other.sd, make([]float64, levels)}
			for _, o := range list {
				c.spread[o.level] += o.share * o.share
			}
			t.children = append(t.children, c)
			continue
		}
		for _, o := range list {
			t.level[o.level] -= o.share * e.effects[o.effect]
		}
	}
}
