package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/is"
	"github.com/umcmc/umcmc/internal/vec"
)

// learn returns the frame that the last windows suggest, and the largest factor by
// which it changes a standard deviation.
//
// With gradients the new covariance Σ solves Σ·Cov(∇)·Σ = Cov(u), which is exact for
// a normal target from any d+1 draws and minimizes the Fisher divergence for others
// (as nuts-rs does). Beside a wall the gradient says little
// about the spread, so there Σ is Cov(u). Each half of the chains gives its own Σ, and
// what the halves dispute is shrunk away.
func (w *warm) learn() (frame, float64) {
	d := w.dim()
	useGrad := !slices.ContainsFunc(w.windows, func(w window) bool { return w.walls > 0.04 || w.grad == nil })
	all, a, b := pool(w.windows, d, useGrad), pool(w.windows[:chains/2], d, useGrad), pool(w.windows[chains/2:], d, useGrad)
	center := w.point(make([]float64, d), all.mean())

	if d > maxDense {
		factors := shrunkSD(all.variances(), a.variances(), b.variances())
		if f, err := w.stretch(center, factors); err == nil {
			return f, max(floats.Max(factors), 1/floats.Min(factors))
		}
		return w.frame, 1
	}

	cov := shrink(all.covariance(), a.covariance(), b.covariance())
	var chol mat.Cholesky
	var eigen mat.EigenSym
	if !is.AllFinite(cov.RawSymmetric().Data) || !chol.Factorize(cov) || !eigen.Factorize(cov, false) {
		return w.frame, 1
	}
	var root, l mat.TriDense
	chol.LTo(&root)
	l.MulTri(w.matrix(), &root)
	f, err := denseFrame(center, &l)
	if err != nil {
		return w.frame, 1
	}
	values := eigen.Values(nil)
	return f, math.Sqrt(max(values[d-1], 1/values[0]))
}

// widest returns the whitened standard deviation along the direction where it is
// largest. That exceeds 1 on a curved ridge, or with correlations that a diagonal frame
// leaves in. Each half of the chains finds a direction and the other measures along it,
// so that noise does not count.
func (w *warm) widest() float64 {
	d := w.dim()
	halves := []sample{pool(w.windows[:chains/2], d, false), pool(w.windows[chains/2:], d, false)}
	n, _ := halves[0].u.Dims()
	along := make([]float64, n)
	project := func(s sample, dir []float64) {
		for i := range along {
			along[i] = vec.Dot(s.u.RawRowView(i), dir)
		}
		floats.AddConst(-stat.Mean(along, nil), along)
	}
	var variance float64
	for h, s := range halves {
		dir := slices.Clone(s.u.RawRowView(0))
		for range 12 { // power iteration
			project(s, dir)
			clear(dir)
			for i, a := range along {
				vec.AddScaled(dir, dir, a, s.u.RawRowView(i))
			}
			floats.Scale(1/floats.Norm(dir, 2), dir)
		}
		project(halves[1-h], dir)
		variance += stat.Variance(along, nil) / 2
	}
	if !is.Finite(variance) {
		return 1
	}
	return math.Sqrt(variance)
}

// sample is whitened draws, with their gradients or nil.
type sample struct{ u, grad *mat.Dense }

func pool(windows []window, d int, useGrad bool) sample {
	var u, grad []float64
	for _, w := range windows {
		u, grad = append(u, w.u...), append(grad, w.grad...)
	}
	s := sample{u: mat.NewDense(len(u)/d, d, u)}
	if useGrad {
		s.grad = mat.NewDense(len(u)/d, d, grad)
	}
	return s
}

func (s sample) mean() []float64 {
	n, d := s.u.Dims()
	mean := make([]float64, d)
	for i := range n {
		floats.AddScaled(mean, 1/float64(n), s.u.RawRowView(i))
	}
	return mean
}

// ridge keeps the estimates positive, and bounds how far one round can move them.
const ridge = 1e-3

// variances returns the diagonal form of Σ.
func (s sample) variances() []float64 {
	n, d := s.u.Dims()
	variances, column := make([]float64, d), make([]float64, n)
	for j := range d {
		variances[j] = stat.Variance(mat.Col(column, j, s.u), nil) + ridge
		if s.grad != nil {
			variances[j] = math.Sqrt(variances[j] / (stat.Variance(mat.Col(column, j, s.grad), nil) + ridge))
		}
	}
	return variances
}

func ridged(draws *mat.Dense) *mat.SymDense {
	var cov mat.SymDense
	stat.CovarianceMatrix(&cov, draws, nil)
	for i := range cov.SymmetricDim() {
		cov.SetSym(i, i, cov.At(i, i)+ridge)
	}
	return &cov
}

// covariance returns Σ. With Cov(∇) = UᵀU it is U⁻¹·(U·Cov(u)·Uᵀ)^½·U⁻ᵀ.
func (s sample) covariance() *mat.SymDense {
	cov := ridged(s.u)
	var chol mat.Cholesky
	if s.grad == nil || !chol.Factorize(ridged(s.grad)) {
		return cov
	}
	d := cov.SymmetricDim()
	var upper, inverse mat.TriDense
	chol.UTo(&upper)
	var left, inner, vectors, root mat.Dense
	left.Mul(&upper, mat.DenseCopyOf(cov))
	inner.Mul(&upper, left.T())
	var eigen mat.EigenSym
	data := inner.RawMatrix().Data
	if !is.AllFinite(data) || inverse.InverseTri(&upper) != nil || !eigen.Factorize(mat.NewSymDense(d, data), true) {
		return cov
	}
	eigen.VectorsTo(&vectors)
	for j, v := range eigen.Values(nil) {
		column := vectors.ColView(j).(*mat.VecDense)
		column.ScaleVec(math.Sqrt(math.Sqrt(max(v, ridge*ridge))), column)
	}
	root.Mul(&inverse, &vectors)
	cov.SymOuterK(1, &root)
	return cov
}

// trust returns the share of a signal to keep, from its sum of squares and that of
// the difference between the two halves' versions of it, which is 4 times its noise.
func trust(signal, dispute float64) float64 {
	if signal == 0 {
		return 0
	}
	return max(0, 1-dispute/4/signal)
}

// shrunkSD returns standard deviations from variances that are shrunk toward 1.
func shrunkSD(all, a, b []float64) []float64 {
	var signal, dispute float64
	for i, v := range all {
		signal += math.Pow(math.Log(v), 2)
		dispute += math.Pow(math.Log(a[i]/b[i]), 2)
	}
	sd := make([]float64, len(all))
	for i, v := range all {
		sd[i] = math.Pow(v, trust(signal, dispute)/2)
	}
	return sd
}

// shrink moves the variances and the correlations of all toward the identity's.
func shrink(all, a, b *mat.SymDense) *mat.SymDense {
	d := all.SymmetricDim()
	diagonal := func(m *mat.SymDense) []float64 {
		v := make([]float64, d)
		for i := range v {
			v[i] = m.At(i, i)
		}
		return v
	}
	correlation := func(m *mat.SymDense, i, j int) float64 { return m.At(i, j) / math.Sqrt(m.At(i, i)*m.At(j, j)) }
	var signal, dispute float64
	for i := range d {
		for j := range i {
			r, gap := correlation(all, i, j), correlation(a, i, j)-correlation(b, i, j)
			signal, dispute = signal+r*r, dispute+gap*gap
		}
	}
	sd, keep := shrunkSD(diagonal(all), diagonal(a), diagonal(b)), trust(signal, dispute)
	cov := mat.NewSymDense(d, nil)
	for i := range d {
		cov.SetSym(i, i, sd[i]*sd[i])
		for j := range i {
			cov.SetSym(i, j, keep*correlation(all, i, j)*sd[i]*sd[j])
		}
	}
	return cov
}
