package bijection

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/coupling"
)

// These are for making frames and asking about them, away from any hot loop: they allocate.

// Diagonal returns the frame at center with the given lengths along the axes.
func Diagonal(center, lengths []float64) (*Frame, error) {
	return Spec{Center: slices.Clone(center), Diagonal: lengths}.Compile()
}

// Covariance returns the frame at center with a given covariance.
func Covariance(center []float64, cov mat.Symmetric) (*Frame, error) {
	scale, err := coupling.Covariance(cov)
	if err != nil {
		return nil, err
	}
	f := &Frame{Spec: Spec{Center: center}, Inner: Affine{center, scale}}
	l := mat.NewDense(len(center), len(center), nil)
	for j := range center {
		l.SetCol(j, f.Column(j))
	}
	return triangular(center, l).Compile()
}

// triangular returns the Spec whose L is the lower triangle of l, with the signs of its
// columns mended. It is diagonal if the rest is negligible.
func triangular(center []float64, l mat.Matrix) Spec {
	s := Spec{Center: center}
	diagonal, dense := make([]float64, len(center)), false
	for i := range center {
		diagonal[i] = math.Abs(l.At(i, i))
		row := make([]float64, i+1)
		for j := range row {
			row[j] = l.At(i, j) * math.Copysign(1, l.At(j, j))
			dense = dense || (j < i && math.Abs(row[j]) > 1e-4*diagonal[i])
		}
		s.Lower = append(s.Lower, row)
	}
	if !dense {
		s.Lower, s.Diagonal = nil, diagonal
	}
	return s
}

// Reshape returns the frame whose covariance is B·Bᵀ in the whitened coordinates of f,
// which must be diagonal or dense. Going by LQ spares the squared condition number.
func (f *Frame) Reshape(b mat.Matrix) (*Frame, error) {
	var product, l mat.Dense
	product.Mul(mat.DenseCopyOf(f.Spec.Triangle()), b)
	var lq mat.LQ
	lq.Factorize(&product)
	lq.LTo(&l)
	s := triangular(f.Spec.Center, &l)
	s.Curve = f.Spec.Curve
	return s.Compile()
}

// MovedTo returns f with another center of its affine part.
func (f *Frame) MovedTo(center []float64) *Frame {
	g := *f
	g.Spec.Center = slices.Clone(center)
	g.Inner.Center = g.Spec.Center
	return &g
}

// Point returns the x of u.
func (f *Frame) Point(u []float64) []float64 {
	x := make([]float64, len(u))
	f.Forward(x, u, make([]float64, f.Work()))
	return x
}

// Whiten returns the u of x.
func (f *Frame) Whiten(x []float64) []float64 {
	u := make([]float64, len(x))
	f.Inverse(u, x, make([]float64, f.Work()))
	return u
}

// Distance returns how many standard deviations x is from the center.
func (f *Frame) Distance(x []float64) float64 { return floats.Norm(f.Whiten(x), 2) }

// Column returns a column of L.
func (f *Frame) Column(j int) []float64 {
	unit, column := make([]float64, f.Dim()), make([]float64, f.Dim())
	unit[j] = 1
	f.Inner.Mul(column, unit)
	return column
}

// InverseColumn returns a column of L⁻¹.
func (f *Frame) InverseColumn(j int) []float64 {
	unit, column := make([]float64, f.Dim()), make([]float64, f.Dim())
	unit[j] = 1
	f.Inner.Solve(column, unit)
	return column
}

// MarginalSD returns the standard deviation of each entry of L·u.
func (f *Frame) MarginalSD() []float64 {
	sd := f.stretched(2)
	for i, scale := range f.Spec.Diagonal {
		sd[i] *= scale
	}
	for i, row := range f.Spec.Lower {
		sd[i] = floats.Norm(row, 2)
	}
	return sd
}

// ConditionalSD returns the standard deviation of each entry of L·u given the others.
func (f *Frame) ConditionalSD() []float64 {
	sd := f.stretched(-2)
	for i, scale := range f.Spec.Diagonal {
		sd[i] = scale / sd[i]
	}
	for i := range f.Spec.Lower {
		sd[i] = 1 / floats.Norm(f.InverseColumn(i), 2)
	}
	return sd
}

// stretched returns the roots of the diagonal of a power of the low-rank factor.
func (f *Frame) stretched(power float64) []float64 {
	diagonal := slices.Repeat([]float64{1}, f.Dim())
	for j, v := range f.Spec.Directions {
		gain := math.Pow(f.Spec.Stretches[j], power) - 1
		for i, entry := range v {
			diagonal[i] += gain * entry * entry
		}
	}
	for i, v := range diagonal {
		diagonal[i] = math.Sqrt(max(v, 1e-16))
	}
	return diagonal
}
