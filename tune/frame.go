package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/vec"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// maxDense is the highest dimension at which correlations are learned from draws.
	// Above it the eigendecompositions outweigh the rest of the pilot.
	maxDense = 300

	// maxHessian is the highest at which strong ones are taken from the Hessian.
	maxHessian = 1000
)

// Frame is a location and a scale: whitened coordinates u stand for Center + L·u.
type Frame struct {
	Center []float64 `json:"center"`

	// Either Diagonal holds the diagonal of L, or Lower holds its rows, each up to
	// and including the diagonal.
	Diagonal []float64   `json:"diagonal,omitempty"`
	Lower    [][]float64 `json:"lower,omitempty"`
}

// frame is a Frame ready for use. Its parts are never changed.
type frame struct {
	Frame
	scale *coupling.Scale
}

func (f Frame) compile() (frame, error) {
	d := len(f.Center)
	if d == 0 || (f.Lower == nil) == (f.Diagonal == nil) || len(f.Lower)+len(f.Diagonal) != d {
		return frame{}, invalid.Errorf("the frame's scale does not fit its center of length %d", d)
	}
	if f.Lower == nil {
		scale, err := coupling.Diagonal(f.Diagonal)
		return frame{f, scale}, err
	}
	for i, row := range f.Lower {
		if len(row) != i+1 {
			return frame{}, invalid.Errorf("row %d of the frame's scale has length %d", i, len(row))
		}
	}
	scale, err := coupling.Cholesky(f.matrix())
	return frame{f, scale}, err
}

func (f Frame) matrix() *mat.TriDense {
	l := mat.NewTriDense(len(f.Center), mat.Lower, nil)
	for i, v := range f.Diagonal {
		l.SetTri(i, i, v)
	}
	for i, row := range f.Lower {
		for j, v := range row {
			l.SetTri(i, j, v)
		}
	}
	return l
}

// denseFrame returns the frame whose L is the lower triangle of l, with the signs
// of its columns mended. It is diagonal if the rest is negligible.
func denseFrame(center []float64, l mat.Matrix) (frame, error) {
	f := Frame{Center: center}
	diagonal, dense := make([]float64, len(center)), false
	for i := range center {
		diagonal[i] = math.Abs(l.At(i, i))
		row := make([]float64, i+1)
		for j := range row {
			row[j] = l.At(i, j) * math.Copysign(1, l.At(j, j))
			dense = dense || (j < i && math.Abs(row[j]) > 1e-4*diagonal[i])
		}
		f.Lower = append(f.Lower, row)
	}
	if !dense {
		f.Lower, f.Diagonal = nil, diagonal
	}
	return f.compile()
}

// covarianceFrame returns the frame at center with a given covariance.
func covarianceFrame(center []float64, cov mat.Symmetric) (frame, error) {
	scale, err := coupling.Covariance(cov)
	if err != nil {
		return frame{}, err
	}
	f := frame{Frame{Center: center}, scale}
	l := mat.NewDense(len(center), len(center), nil)
	for j := range center {
		l.SetCol(j, f.column(j))
	}
	return denseFrame(center, l)
}

// reshape returns the frame at center whose covariance is B·Bᵀ in the whitened
// coordinates of f. Going by LQ spares the covariance's squared condition number.
func (f frame) reshape(center []float64, b mat.Matrix) (frame, error) {
	var product, l mat.Dense
	product.Mul(f.matrix(), b)
	var lq mat.LQ
	lq.Factorize(&product)
	lq.LTo(&l)
	return denseFrame(center, &l)
}

// stretch returns the frame at center with each column of L multiplied by a factor.
func (f frame) stretch(center, factors []float64) (frame, error) {
	g := Frame{Center: center}
	if f.Lower == nil {
		g.Diagonal = floats.MulTo(make([]float64, len(factors)), f.Diagonal, factors)
	}
	for _, row := range f.Lower {
		g.Lower = append(g.Lower, floats.MulTo(make([]float64, len(row)), row, factors[:len(row)]))
	}
	return g.compile()
}

func (f frame) movedTo(center []float64) frame {
	f.Center = slices.Clone(center)
	return f
}

func (f frame) dim() int { return len(f.Center) }

// point writes Center + L·u into dst.
func (f frame) point(dst, u []float64) []float64 {
	f.scale.Mul(dst, u)
	vec.AddScaled(dst, dst, 1, f.Center)
	return dst
}

// whiten returns the whitened coordinates of x.
func (f frame) whiten(x []float64) []float64 {
	u := make([]float64, len(x))
	f.scale.Solve(u, floats.SubTo(make([]float64, len(x)), x, f.Center))
	return u
}

func (f frame) distance(x []float64) float64 { return floats.Norm(f.whiten(x), 2) }

func (f frame) column(j int) []float64 {
	unit, column := make([]float64, f.dim()), make([]float64, f.dim())
	unit[j] = 1
	f.scale.Mul(column, unit)
	return column
}

// marginalSD returns each coordinate's standard deviation.
func (f frame) marginalSD() []float64 {
	sd := slices.Clone(f.Diagonal)
	for _, row := range f.Lower {
		sd = append(sd, floats.Norm(row, 2))
	}
	return sd
}

// conditionalSD returns each coordinate's standard deviation given the others.
func (f frame) conditionalSD() []float64 {
	sd := slices.Clone(f.Diagonal)
	unit, u := make([]float64, f.dim()), make([]float64, f.dim())
	for i := range f.Lower {
		unit[i] = 1
		f.scale.Solve(u, unit)
		unit[i] = 0
		sd = append(sd, 1/floats.Norm(u, 2))
	}
	return sd
}

func (f frame) space(target kernel.Target) (*kernel.Space, error) {
	return kernel.NewSpace(target, kernel.SpaceSettings{Center: f.Center, Scale: f.scale})
}
