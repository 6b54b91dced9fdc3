package coupling

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Scale is a lower triangular factor L of a covariance L·Lᵀ. It is immutable,
// and so safe for concurrent use. Its methods take slices of length Dim, and
// their dst must not be their input.
type Scale struct {
	diag  []float64
	below []float64  // the rows of L left of the diagonal; nil if L is diagonal
	lower *vec.Lower // L, laid out for products; nil if L is diagonal
}

// Isotropic returns the scale of the covariance sd²·I.
func Isotropic(dim int, sd float64) (*Scale, error) {
	if dim < 1 {
		return nil, invalid.Errorf("the dimension is %d, want at least 1", dim)
	}
	if !is.Positive(sd) {
		return nil, invalid.Errorf("the standard deviation is %v, want it positive and finite", sd)
	}
	return &Scale{diag: slices.Repeat([]float64{sd}, dim)}, nil
}

// Diagonal returns the scale of independent coordinates with the given
// standard deviations.
func Diagonal(sd []float64) (*Scale, error) {
	if len(sd) == 0 {
		return nil, invalid.Errorf("there are no standard deviations")
	}
	for i, s := range sd {
		if !is.Positive(s) {
			return nil, invalid.Errorf("standard deviation %d is %v, want it positive and finite", i, s)
		}
	}
	return &Scale{diag: slices.Clone(sd)}, nil
}

// Covariance returns the scale of a positive definite covariance matrix.
func Covariance(cov mat.Symmetric) (*Scale, error) {
	if is.Nil(cov) || cov.SymmetricDim() == 0 {
		return nil, invalid.Errorf("the covariance is empty")
	}
	for i := range cov.SymmetricDim() {
		for j := range i + 1 {
			if v := cov.At(i, j); !is.Finite(v) {
				return nil, invalid.Errorf("the covariance has %v in row %d, column %d", v, i, j)
			}
		}
	}
	var chol mat.Cholesky
	if !chol.Factorize(cov) {
		return nil, invalid.Errorf("the covariance is not positive definite")
	}
	var lower mat.TriDense
	chol.LTo(&lower)
	return Cholesky(&lower)
}

// Cholesky returns the scale with the given lower triangular factor, whose
// diagonal must be positive.
func Cholesky(lower mat.Triangular) (*Scale, error) {
	if is.Nil(lower) {
		return nil, invalid.Errorf("the Cholesky factor is empty")
	}
	if n, _ := lower.Dims(); n == 0 { // Triangle would panic
		return nil, invalid.Errorf("the Cholesky factor is empty")
	}
	n, kind := lower.Triangle()
	s := &Scale{diag: make([]float64, n)}
	below := make([]float64, 0, n*(n-1)/2)
	for i := range n {
		if s.diag[i] = lower.At(i, i); !is.Positive(s.diag[i]) {
			return nil, invalid.Errorf("the Cholesky factor has %v at diagonal entry %d, want it positive and finite", s.diag[i], i)
		}
		for j := range i {
			if kind == mat.Upper && lower.At(j, i) != 0 {
				return nil, invalid.Errorf("the Cholesky factor is upper triangular, want lower")
			}
			v := lower.At(i, j)
			if !is.Finite(v) {
				return nil, invalid.Errorf("the Cholesky factor has %v in row %d, column %d", v, i, j)
			}
			below = append(below, v)
		}
	}
	if slices.ContainsFunc(below, func(v float64) bool { return v != 0 }) {
		s.below, s.lower = below, vec.NewLower(n, lower.At)
	}
	return s, nil
}

// Dim returns the number of rows of L.
func (s *Scale) Dim() int { return len(s.diag) }

// Mul writes L·z into dst. It turns a standard normal into one of this scale.
func (s *Scale) Mul(dst, z []float64) {
	if s.lower == nil {
		vec.Mul(dst, s.diag, z)
		return
	}
	s.lower.Mul(dst, z)
}

// MulT writes Lᵀ·g into dst. It turns a gradient in x = L·z into one in z.
func (s *Scale) MulT(dst, g []float64) {
	if s.lower == nil {
		vec.Mul(dst, s.diag, g)
		return
	}
	s.lower.MulT(dst, g)
}

// Solve writes L⁻¹·x into dst.
func (s *Scale) Solve(dst, x []float64) {
	rest := s.below
	for i, d := range s.diag {
		v := x[i]
		if s.below != nil && i > 0 {
			v -= vec.Dot(rest[:i], dst[:i])
			rest = rest[i:]
		}
		dst[i] = v / d
	}
}

// LogDet returns log det L, which is half that of the covariance.
func (s *Scale) LogDet() float64 {
	var sum float64
	for _, d := range s.diag {
		sum += math.Log(d)
	}
	return sum
}

// Distance returns ‖L⁻¹(y−x)‖, the number of standard deviations between x
// and y, as MeetingProbability takes it.
func (s *Scale) Distance(x, y []float64) (float64, error) {
	gap, err := whitenedGap(x, y, s)
	return floats.Norm(gap, 2), err
}
