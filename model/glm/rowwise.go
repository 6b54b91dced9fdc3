package glm

import (
	"sync"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// rowSummer is a response that has no fused routine in a vec.Design.
type rowSummer interface {
	// sum returns the log likelihood less its constant, and replaces w.eta with the
	// derivatives for it. Unless dAux is nil, it writes there those for aux.
	sum(w *rowScratch, dAux, aux []float64) float64
}

// rowScratch has an element for each row in each slice.
type rowScratch struct{ eta, a, b []float64 }

// rowwise is to a rowSummer what a vec.Design is to its links.
type rowwise struct {
	response rowSummer
	x        dense
	offset   []float64 // or nil
	groups   [][]int32 // for each group term, each row's effect
	scratch  sync.Pool
}

func (b *builder) newRowwise(response rowSummer) *rowwise {
	n := b.d.Rows
	r := &rowwise{response: response, x: newDense(n, b.columns), offset: b.offset, groups: b.effectsIndex}
	r.scratch.New = func() any {
		c := newColumns(n, 3)
		return &rowScratch{c[0], c[1], c[2]}
	}
	return r
}

// sum returns the log likelihood. Unless grad and dAux are nil, it writes the derivatives there.
func (r *rowwise) sum(grad, at *vec.Point, dAux, aux []float64) float64 {
	w := r.scratch.Get().(*rowScratch)
	defer r.scratch.Put(w)

	for i := range w.eta {
		w.eta[i] = at.Shift
	}
	if r.offset != nil {
		vec.AddScaled(w.eta, w.eta, 1, r.offset)
	}
	r.x.addMul(w.eta, 1, at.Beta)
	for _, index := range r.groups {
		for i, g := range index {
			w.eta[i] += at.Effects[g]
		}
	}
	sum := r.response.sum(w, dAux, aux)
	if grad == nil {
		return sum
	}

	clear(grad.Beta)
	clear(grad.Effects)
	var total float64
	for _, slope := range w.eta {
		total += slope
	}
	grad.Shift = total
	r.x.transpose().addMul(grad.Beta, 1, w.eta)
	for _, index := range r.groups {
		for i, g := range index {
			grad.Effects[g] += w.eta[i]
		}
	}
	return sum
}
