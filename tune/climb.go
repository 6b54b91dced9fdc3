package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/umcmc/umcmc/internal/is"
)

// peak is a point with the scale of the density around it.
type peak struct {
	frame
	logProb float64

	// summit is true at a local maximum.
	summit bool
}

// mass is the Laplace approximation of the log mass around the point.
func (p peak) mass() float64 { return p.logProb + p.scale.LogDet() }

// resolved reports whether the frame's widths are the density's and not those of
// rounding, which would overstate the mass without limit.
func (f frame) resolved() bool {
	for i, sd := range f.conditionalSD() {
		if sd < max(1e-99, 1e-14*math.Abs(f.Center[i])) {
			return false
		}
	}
	return true
}

// climb goes uphill from x, measuring the scale afresh between rounds. It returns
// the summit, unless a point on the way had far more mass around it: in a funnel
// the summit is deep in the neck, if there is one at all.
func (s *scout) climb(x []float64, rounds int) (peak, error) {
	here := s.logProb(x)
	f, err := s.axes(x, here, nil)
	if err != nil {
		return peak{}, err
	}
	now := peak{frame: f, logProb: here}
	best := now
	for round := 0; round < rounds && !now.summit; round++ {
		x, here := s.ascend(now.frame, now.logProb, 30<<min(round, 3), nil)
		if round > 0 && here-now.logProb < 0.01 && now.distance(x) < 1 {
			now.frame, now.logProb, now.summit = now.movedTo(x), here, true
			break
		}
		if f, err = s.curvature(now.frame, x, here); err != nil {
			return peak{}, err
		}
		if now = (peak{frame: f, logProb: here}); !f.resolved() {
			break
		}
		if now.mass() > best.mass() {
			// The neck of a funnel is as thin as a flat ridge, but holds little mass.
			if err := checkRidge(f); err != nil {
				return peak{}, err
			}
			best = now
		}
	}
	if now.summit && now.mass() > best.mass()-5 {
		return now, nil
	}
	return best, nil
}

// ascend runs L-BFGS from the center of f, in its whitened coordinates, and returns
// the highest point seen. It stops early at a point for which arrived is true.
func (s *scout) ascend(f frame, here float64, iterations int, arrived func(x []float64) bool) ([]float64, float64) {
	d := f.dim()
	best, x := slices.Clone(f.Center), make([]float64, d)
	loc := optimize.Location{X: make([]float64, d), F: -here, Gradient: make([]float64, d)}
	descent := func() bool {
		ok := s.slope(loc.Gradient, f, loc.X)
		floats.Scale(-1, loc.Gradient)
		return ok
	}
	if !descent() || floats.Norm(loc.Gradient, 2) < 1e-3 {
		return best, here
	}
	// Driving the method here, not through optimize.Minimize, keeps the target on
	// this goroutine, where a panic is caught.
	method := optimize.LinesearchMethod{NextDirectioner: &optimize.LBFGS{Store: 10}, Linesearcher: &optimize.Bisection{}}
	op, err := method.Init(&loc)
	for tries := 0; err == nil && tries < 80; op, err = method.Iterate(&loc) {
		tries++
		if op&optimize.FuncEvaluation != 0 {
			v := s.logProb(f.point(x, loc.X))
			if loc.F = -v; v > here {
				here = v
				copy(best, x)
			}
		}
		if op&optimize.GradEvaluation != 0 && !descent() {
			break
		}
		if op == optimize.MajorIteration {
			tries = 0
			if iterations--; iterations == 0 || floats.Norm(loc.Gradient, 2) < 1e-3 || (arrived != nil && arrived(best)) {
				break
			}
		}
	}
	return best, here
}

// curvature returns the frame at x along the eigenvectors of the Hessian. Their
// lengths are measured, not taken from the eigenvalues, which say little at a kink,
// on a plateau or at a saddle. Without a Hessian the frame follows the axes.
func (s *scout) curvature(old frame, x []float64, here float64) (frame, error) {
	d := len(x)
	f := old.movedTo(x)
	if old.Lower == nil || old.distance(x) > 3*math.Sqrt(float64(d)) {
		var err error
		if f, err = s.axes(x, here, old.conditionalSD()); err != nil || d == 1 || d > maxDense {
			return f, err
		}
	}
	hessian := s.hessian(f)
	var eigen mat.EigenSym
	if hessian == nil || !eigen.Factorize(hessian, true) {
		if f.Lower == nil {
			return f, nil
		}
		// The old directions may still serve, but their lengths were measured elsewhere.
		lengths := make([]float64, d)
		for j := range lengths {
			lengths[j] = s.reach(x, here, f.column(j), 1)
		}
		if g, err := f.stretch(f.Center, lengths); err == nil {
			return g, nil
		}
		return s.axes(x, here, nil)
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	v, dir := make([]float64, d), make([]float64, d)
	for j, value := range eigen.Values(nil) {
		f.scale.Mul(dir, mat.Col(v, j, &vectors))
		length := s.reach(x, here, dir, 1/math.Sqrt(max(math.Abs(value), 1e-12)))
		floats.Scale(length, v)
		vectors.SetCol(j, v)
	}
	if g, err := f.reshape(f.Center, &vectors); err == nil {
		return g, nil
	}
	return f, nil
}

// correlate returns the frame of the Hessian at the center of a diagonal frame, if its
// correlations are strong enough to pay for dense products. Otherwise it returns f.
func (s *scout) correlate(f frame) frame {
	const strong = 100 // a condition number
	if s.gradient == nil || f.dim() > maxHessian {
		return f
	}
	hessian := s.hessian(f)
	if hessian == nil {
		return f
	}
	hessian.ScaleSym(-1, hessian)
	var chol mat.Cholesky
	var cov mat.SymDense
	if !chol.Factorize(hessian) || chol.Cond() < strong || chol.InverseTo(&cov) != nil {
		return f
	}
	for i, a := range f.Diagonal {
		for j, b := range f.Diagonal[:i+1] {
			cov.SetSym(i, j, a*b*cov.At(i, j))
		}
	}
	if g, err := covarianceFrame(f.Center, &cov); err == nil {
		return g
	}
	return f
}

// hessian returns the Hessian at the center of f in its whitened coordinates, or
// nil if a wall is too close.
func (s *scout) hessian(f frame) *mat.SymDense {
	d := f.dim()
	origin, hessian := make([]float64, d), mat.NewSymDense(d, nil)
	if s.gradient == nil {
		fd.Hessian(hessian, func(u []float64) float64 { return s.white(f, u) }, origin,
			&fd.Settings{Formula: fd.Central, Step: 0.02})
	} else {
		jacobian := mat.NewDense(d, d, nil)
		fd.Jacobian(jacobian, func(dst, u []float64) {
			if !s.slope(dst, f, u) {
				dst[0] = math.NaN()
			}
		}, origin, &fd.JacobianSettings{Formula: fd.Central, Step: 0.02})
		for i := range d {
			for j := range i + 1 {
				hessian.SetSym(i, j, (jacobian.At(i, j)+jacobian.At(j, i))/2)
			}
		}
	}
	if !is.AllFinite(hessian.RawSymmetric().Data) {
		return nil
	}
	return hessian
}
