package glm

import (
	"cmp"
	"slices"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
)

// keepGroups builds the approximations of type groups, from a quadratic expansion of
// the likelihood around a rough fit.
func (b *builder) keepGroups() {
	g := &groups{beta: b.beta, aux: b.aux, sd: b.sd, gaussian: b.family == Gaussian, dim: b.effects}
	for k, group := range b.d.Groups {
		g.terms = append(g.terms, &term{sd: b.sd + k, plain: b.terms.fitted.First(k), first: g.size, level: make([]float64, len(group.Levels))})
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
	b.groups = g
}

// expansion treats row i as an observation pseudo[i] of its linear predictor,
// less the offset and the center, with precision weight[i].
type expansion struct {
	weight, pseudo []float64
	x, effects     []float64 // at the fit
}

func (b *builder) expand() expansion {
	x, effects := b.roughFit()
	e := expansion{make([]float64, b.d.Rows), make([]float64, b.d.Rows), x, effects}
	var intercept float64
	if b.beta > 0 {
		intercept = x[0]
	}
	b.eachBlock(1, func(block [][]float64, start int) {
		p := len(block) - 1
		fitted := block[p]
		clear(fitted)
		dense{block[:p], true}.addMul(fitted, 1, x[b.beta:b.aux])
		for i, eta := range fitted {
			i += start
			eta += intercept
			for _, index := range b.effectsIndex {
				eta += effects[index[i]]
			}
			weight, slope := b.working(i, eta, x)
			e.weight[i] = max(weight, 1e-8)
			e.pseudo[i] = eta + slope/e.weight[i]
		}
	})
	return e
}

func (b *builder) group(t *term) formula.Group { return b.d.Groups[t.sd-b.sd] }

// approximate fills in a term, conditional on the earlier ones. Of the later ones,
// those nested in it count as noise, and the others as known from the fit.
func (b *builder) approximate(t *term, earlier, later []*term, e expansion) {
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

	means := newColumns(levels, len(b.d.Names))
	b.eachBlock(0, func(block [][]float64, start int) {
		for j, x := range block {
			vec.Mul(x, x, share[start:])
			for i, v := range x {
				means[j][index[start+i]] += v
			}
		}
	})
	t.x = newDense(levels, means)

	overlaps := func(other *term) []overlap {
		effects := b.effectsIndex[other.sd-b.sd]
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
