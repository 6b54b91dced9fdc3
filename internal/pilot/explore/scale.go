package explore

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// noiseBend is the bend, in standard deviations of a noisy log density, that stands out.
	noiseBend = 16

	// Beyond fewAxes it is cheaper to measure them all at once than one by one.
	fewAxes = 12

	// Beyond mostAxes that is the only way, if there is a gradient.
	mostAxes = 1000
)

// reach returns how many lengths of dir it takes for the log density, which is here at x,
// to bend by about as much as a normal one does over one standard deviation. The search
// starts at t. Where the density never bends it is 1.
func (s *climber) reach(x []float64, here float64, dir []float64, t float64) float64 {
	visible := max(1, noiseBend*s.noise)
	want := max(visible, 1e-10*math.Abs(here)) // stay above rounding
	short, long := 0.0, math.Inf(1)
	for tries := 0; tries < 100 && s.Err() == nil; tries++ {
		up, down := s.Along(x, t, dir)-here, s.Along(x, -t, dir)-here
		bend := math.Abs(up + down)
		if is.Finite(up) != is.Finite(down) {
			bend = math.Abs(max(up, down)) // beside a wall, the fall on the open side
		}
		if bend > want/2 && bend < 2*want {
			return t / math.Sqrt(visible*bend/want)
		}
		if bend < want {
			short = t
		} else {
			long = t
		}
		switch {
		case long < 1.5*short:
			return short / math.Sqrt(visible)
		case short > 0 && is.Finite(long):
			t = math.Sqrt(short * long)
		case bend < want && !is.Finite(up+down):
			t *= 2 // a longer stride could land on another piece of the support
		default:
			t *= max(0.03, min(30, math.Sqrt(want/bend)))
		}
		if t < 1e-100 {
			return t
		}
		if t > 1e25 {
			break
		}
	}
	return 1
}

// axes returns the frame at x with a length for each axis. guess may be nil.
func (s *climber) axes(x []float64, here float64, guess []float64) (*bijection.Frame, error) {
	lengths, dir := slices.Clone(guess), make([]float64, len(x))
	if guess == nil {
		lengths = slices.Repeat([]float64{1}, len(x))
	}
	if len(x) > fewAxes && s.Gradient != nil && s.noise == 0 {
		// One by one the axes cost the square of the dimension, which a poor frame is not worth.
		balanced := s.balance(lengths, x)
		if balanced || len(x) > mostAxes {
			return bijection.Diagonal(x, lengths)
		}
	}
	for i := range x {
		if err := s.Err(); err != nil {
			return nil, err
		}
		dir[i] = 1
		lengths[i] = s.reach(x, here, dir, lengths[i])
		dir[i] = 0
	}
	return bijection.Diagonal(x, lengths)
}

// balance changes lengths until each row of the scaled Hessian has norm 1 (Ruiz's
// equilibration). The norms come from products with random signs, so the cost does not grow
// with the dimension. It reports whether the gradients allowed it.
func (s *climber) balance(lengths, x []float64) bool {
	const sweeps, products, h = 8, 8, 1e-3
	d := len(x)
	grad, moved, other, norms := make([]float64, d), make([]float64, d), make([]float64, d), make([]float64, d)
	if _, ok := s.LogProbGrad(grad, x); !ok {
		return false
	}
	for range sweeps {
		clear(norms)
		for range products {
			for i, length := range lengths {
				moved[i] = x[i] + h*length*float64(2*s.Rand.IntN(2)-1)
			}
			if _, ok := s.LogProbGrad(other, moved); !ok {
				return false
			}
			for i, length := range lengths {
				entry := (other[i] - grad[i]) * length / h
				norms[i] += entry * entry / products
			}
		}
		var change float64
		for i, squared := range norms {
			// Where the density is straight, the slope sets the length.
			slope := grad[i] * lengths[i]
			factor := max(1e-3, min(1/math.Sqrt(math.Sqrt(max(squared, min(slope*slope, 1)))), 30))
			lengths[i] *= factor
			change = max(change, factor, 1/factor)
		}
		if change < 2.5 {
			break
		}
	}
	return true
}

// curvature returns the frame at the center of f along the eigenvectors of the Hessian. Their
// lengths are measured, not taken from the eigenvalues, which say little at a kink, on a
// plateau or at a saddle.
func (s *climber) curvature(f *bijection.Frame, here float64) *bijection.Frame {
	x, d := f.Spec.Center, f.Dim()
	if d == 1 || d > pilot.MaxDense || s.noise > 0 {
		return f
	}
	var vectors mat.Dense
	values := slices.Repeat([]float64{1}, d)
	if hessian, eigen := s.hessian(f), new(mat.EigenSym); hessian != nil && eigen.Factorize(hessian, true) {
		eigen.VectorsTo(&vectors)
		eigen.Values(values)
	} else if f.Spec.Lower == nil {
		return f
	} else {
		// The old directions may still serve, but their lengths were measured elsewhere.
		vectors.CloneFrom(mat.NewDiagDense(d, values))
	}
	v, dir := make([]float64, d), make([]float64, d)
	for j, value := range values {
		f.Inner.Mul(dir, mat.Col(v, j, &vectors))
		floats.Scale(s.reach(x, here, dir, 1/math.Sqrt(max(math.Abs(value), 1e-12))), v)
		vectors.SetCol(j, v)
	}
	if g, err := f.Reshape(&vectors); err == nil {
		return g
	}
	return f
}

// hessian returns the Hessian at the center of f in its whitened coordinates, or
// nil if a wall is too close.
func (s *climber) hessian(f *bijection.Frame) *mat.SymDense {
	d := f.Dim()
	origin, x, grad, hessian := make([]float64, d), make([]float64, d), make([]float64, d), mat.NewSymDense(d, nil)
	if s.Gradient == nil {
		fd.Hessian(hessian, func(u []float64) float64 {
			f.Forward(x, u, nil)
			return s.LogProb(x)
		}, origin, &fd.Settings{Formula: fd.Central, Step: 0.02})
	} else {
		jacobian := mat.NewDense(d, d, nil)
		fd.Jacobian(jacobian, func(dst, u []float64) {
			f.Forward(x, u, nil)
			_, ok := s.LogProbGrad(grad, x)
			if f.Pull(dst, grad, nil); !ok {
				dst[0] = math.NaN()
			}
		}, origin, &fd.JacobianSettings{Formula: fd.Central, Step: 0.02})
		for i := range d {
			for j := range i + 1 {
				hessian.SetSym(i, j, (jacobian.At(i, j)+jacobian.At(j, i))/2)
			}
		}
	}
	if data := hessian.RawSymmetric().Data; !is.Finite(vec.Dot(data, data)) {
		return nil
	}
	return hessian
}
