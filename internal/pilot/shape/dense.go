package shape

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// ridge keeps a length positive, and bounds how far one turn can move it.
	ridge = 1e-6

	// Turns go on, up to maxTurns, while one changes some length by this factor.
	bigChange = 1.6
	maxTurns  = 6
)

// lengths returns, for each coordinate of a centered sample, the scale that brings it nearest
// to a standard normal. With gradients that is ⁴√(Var u/Var g), which minimizes the Fisher
// divergence and is exact for a normal target from any two draws (as in nuts-rs).
func (s sample) lengths(ridge float64) []float64 {
	lengths := s.x.Squares()
	if s.grad == nil {
		for i, v := range lengths {
			lengths[i] = math.Sqrt(v + math.Sqrt(ridge))
		}
		return lengths
	}
	for i, v := range s.grad.Squares() {
		lengths[i] = math.Sqrt(math.Sqrt((lengths[i] + ridge) / (v + ridge)))
	}
	return lengths
}

// along returns the components of the sample along orthonormal directions.
func (s sample) along(directions pilot.Rows) sample {
	project := func(dst, row []float64) {
		for j, v := range directions {
			dst[j] = vec.Dot(v, row)
		}
	}
	if s.x = s.x.Map(len(directions), project); s.grad != nil {
		s.grad = s.grad.Map(len(directions), project)
	}
	return s
}

// misfit returns the directions in which a centered, whitened sample is furthest from a
// standard normal: the eigenvectors of Cov(u) − Cov(g). It returns nil if there are none.
func (s sample) misfit() pilot.Rows {
	gap := s.x.Columns().Gram()
	if s.grad != nil {
		floats.Sub(gap.RawSymmetric().Data, s.grad.Columns().Gram().RawSymmetric().Data)
	}
	return eigenvectors(gap)
}

// eigenvectors returns those of a matrix, from the least eigenvalue up, or nil.
func eigenvectors(m *mat.SymDense) pilot.Rows {
	var eigen mat.EigenSym
	if !is.AllFinite(m.RawSymmetric().Data) || !eigen.Factorize(m, true) {
		return nil
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	rows := make(pilot.Rows, m.SymmetricDim())
	for j := range rows {
		rows[j] = mat.Col(nil, j, &vectors)
	}
	return rows
}

// fitDense improves an affine frame in turns. In each, one half of the sample finds directions
// and the other measures the lengths along them. A direction that is only noise then gets
// the length that it had, so few draws do no harm.
func fitDense(f *bijection.Frame, s sample) *bijection.Frame {
	for turn := range maxTurns {
		g, change := turnDense(f, s, turn%2 == 1)
		if f = g; change < bigChange && turn > 0 {
			break
		}
	}
	return f
}

// turnDense returns the frame after one turn, and the largest factor by which a length changed.
func turnDense(f *bijection.Frame, s sample, swap bool) (*bijection.Frame, float64) {
	white, _ := s.centeredIn(f)
	finder, measurer := white.halves()
	if swap {
		finder, measurer = measurer, finder
	}
	directions := finder.misfit()
	if directions == nil {
		return f, 1
	}
	lengths := measurer.along(directions).lengths(ridge)
	b := mat.NewDense(f.Dim(), f.Dim(), nil)
	for j, v := range directions {
		floats.Scale(lengths[j], v)
		b.SetCol(j, v)
	}
	g, err := f.Reshape(b)
	if err != nil {
		return f, 1
	}
	return g, max(floats.Max(lengths), 1/floats.Min(lengths))
}
