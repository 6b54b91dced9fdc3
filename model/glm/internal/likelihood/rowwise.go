package likelihood

import (
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/family"
)

// Rowwise computes every row's linear predictor, and leaves the rest to the family.
type Rowwise struct {
	Layout
	response family.Summer
	x        dense.Matrix
	offset   []float64 // or nil
	groups   [][]int32
	scratch  sync.Pool
}

// NewRowwise takes over the columns.
func NewRowwise(r Rows, columns [][]float64) *Rowwise {
	n := len(r.Traits().Y)
	return &Rowwise{
		Layout: r.Layout, response: r.Response.(family.Summer), x: dense.New(n, columns), offset: r.Traits().Offset, groups: r.Groups,
		scratch: sync.Pool{New: func() any { return family.NewScratch(n) }},
	}
}

// LogProb implements Likelihood.
func (r *Rowwise) LogProb(grad, slopes, x, effects []float64) float64 {
	w := r.scratch.Get().(*family.Scratch)
	defer r.scratch.Put(w)

	r.Predictors(w.Eta, x, effects)
	if grad == nil {
		return r.response.Sum(w, nil, x[r.Aux:r.SD])
	}
	sum := r.response.Sum(w, grad[r.Aux:r.SD], x[r.Aux:r.SD])

	clear(grad[r.Beta:r.Aux])
	clear(slopes)
	r.setIntercept(grad, floats.Sum(w.Eta))
	r.x.T().AddMul(grad[r.Beta:r.Aux], 1, w.Eta)
	for _, index := range r.groups {
		for i, g := range index {
			slopes[g] += w.Eta[i]
		}
	}
	return sum
}

// Predictors writes each row's linear predictor.
func (r *Rowwise) Predictors(eta, x, effects []float64) {
	at := r.point(x, effects)
	for i := range eta {
		eta[i] = at.Shift
	}
	if r.offset != nil {
		vec.AddScaled(eta, eta, 1, r.offset)
	}
	r.x.AddMul(eta, 1, at.Beta)
	for _, index := range r.groups {
		for i, g := range index {
			eta[i] += effects[g]
		}
	}
}
