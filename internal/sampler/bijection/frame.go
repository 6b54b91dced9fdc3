package bijection

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Spec describes a Frame, in the form that a plan stores.
type Spec struct {
	Center []float64 `json:"center"`

	// Either Diagonal holds the diagonal of L, or Lower holds its rows, each up to and
	// including the diagonal.
	Diagonal []float64   `json:"diagonal,omitempty"`
	Lower    [][]float64 `json:"lower,omitempty"`

	// Before a Diagonal, u may be stretched along orthonormal Directions.
	Directions [][]float64 `json:"directions,omitempty"`
	Stretches  []float64   `json:"stretches,omitempty"`

	Curve
}

// Curve is what follows the affine map Center + L·u: Warps, and then the Conditional if it is set.
type Curve struct {
	Warps       []Warp       `json:"warps,omitempty"`
	Conditional *Conditional `json:"conditional,omitempty"`
}

// Curved reports whether it does anything.
func (c Curve) Curved() bool { return len(c.Warps) > 0 || c.Conditional != nil }

// Frame is the Map of a Spec. Its parts are never changed.
type Frame struct {
	Spec  Spec
	Inner Affine
	outer *conditional // may be nil
}

// Compile checks the Spec and returns its Frame.
func (s Spec) Compile() (*Frame, error) {
	linear, err := s.linear()
	if err != nil {
		return nil, err
	}
	f := &Frame{Spec: s, Inner: Affine{s.Center, linear}}
	for i, w := range s.Warps {
		if !w.valid(f.Dim()) || slices.ContainsFunc(s.Warps[:i], func(v Warp) bool { return v.Index == w.Index }) {
			return nil, invalid.Errorf("warp %d of the frame is not valid", i)
		}
	}
	if s.Conditional == nil {
		return f, nil
	}
	if len(s.Conditional.Center) != f.Dim() {
		return nil, invalid.Errorf("the learned scales have dimension %d but the frame has %d", len(s.Conditional.Center), f.Dim())
	}
	f.outer, err = newConditional(*s.Conditional)
	return f, err
}

func (s Spec) linear() (Linear, error) {
	d := len(s.Center)
	if d == 0 || (s.Lower == nil) == (s.Diagonal == nil) || len(s.Lower)+len(s.Diagonal) != d || !is.AllFinite(s.Center) {
		return nil, invalid.Errorf("the frame's scale does not fit its center of length %d", d)
	}
	if s.Lower != nil {
		for i, row := range s.Lower {
			if len(row) != i+1 {
				return nil, invalid.Errorf("row %d of the frame's scale has length %d", i, len(row))
			}
		}
		return coupling.Cholesky(s.Triangle())
	}
	scale, err := coupling.Diagonal(s.Diagonal)
	if err != nil || s.Directions == nil {
		return scale, err
	}
	for i, v := range s.Directions {
		if len(v) != d || len(s.Stretches) != len(s.Directions) || !is.Positive(s.Stretches[i]) || !is.Finite(vec.Dot(v, v)) {
			return nil, invalid.Errorf("direction %d of the frame does not fit its center of length %d", i, d)
		}
	}
	return &lowRank{s.Diagonal, s.Directions, s.Stretches}, nil
}

// Triangle returns Diagonal or Lower as a matrix.
func (s Spec) Triangle() *mat.TriDense {
	l := mat.NewTriDense(len(s.Center), mat.Lower, nil)
	for i, v := range s.Diagonal {
		l.SetTri(i, i, v)
	}
	for i, row := range s.Lower {
		for j, v := range row {
			l.SetTri(i, j, v)
		}
	}
	return l
}

// Dim returns the dimension.
func (f *Frame) Dim() int { return len(f.Spec.Center) }

// LogScale returns the constant part of the log determinant, which Forward leaves out.
func (f *Frame) LogScale() float64 { return f.Inner.LogDet() }

// Work implements Map.
func (f *Frame) Work() int {
	work := f.Dim() + 2*len(f.Spec.Warps)
	if f.outer != nil {
		work += f.outer.Work()
	}
	return work
}

// carve splits work into the point before the Conditional, two derivatives of each Warp, and the rest.
func (f *Frame) carve(work []float64) (between, derivatives, rest []float64) {
	d, end := f.Dim(), f.Dim()+2*len(f.Spec.Warps)
	return work[:d], work[d:end], work[end:]
}

// Forward implements Map.
func (f *Frame) Forward(x, u, work []float64) (logDet float64) {
	if !f.Spec.Curved() {
		return f.Inner.Forward(x, u, nil)
	}
	between, derivatives, rest := f.carve(work)
	if f.outer == nil {
		between = x
	}
	f.Inner.Forward(between, u, nil)
	for i, w := range f.Spec.Warps {
		between[w.Index], derivatives[2*i], derivatives[2*i+1] = w.Forward(between[w.Index])
		logDet += math.Log(derivatives[2*i])
	}
	if f.outer != nil {
		logDet += f.outer.Forward(x, between, rest)
	}
	return logDet
}

// Pull implements Map.
func (f *Frame) Pull(gradU, gradX, work []float64) {
	if !f.Spec.Curved() {
		f.Inner.MulT(gradU, gradX)
		return
	}
	between, derivatives, rest := f.carve(work)
	if f.outer == nil {
		copy(between, gradX)
	} else {
		f.outer.Pull(between, gradX, rest)
	}
	for i, w := range f.Spec.Warps {
		between[w.Index] = between[w.Index]*derivatives[2*i] + derivatives[2*i+1]
	}
	f.Inner.MulT(gradU, between)
}

// Inverse implements Map.
func (f *Frame) Inverse(u, x, work []float64) {
	between, _, rest := f.carve(work)
	if f.outer == nil {
		copy(between, x)
	} else {
		f.outer.Inverse(between, x, rest)
	}
	for _, w := range f.Spec.Warps {
		between[w.Index] = w.Inverse(between[w.Index])
	}
	f.Inner.Inverse(u, between, between)
}
