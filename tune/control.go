package tune

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/vec"
)

// controlVariates returns for each component h of the test function the a that makes
// h + a·∇log π vary least, or nil where that gains little, and the share of the
// asymptotic variance that is left. It fits on half of the chains and judges on the
// other half, since a gradient with heavy tails can make matters far worse.
func (s *survey) controlVariates() (coefficients [][]float64, left []float64) {
	const half, worthwhile = chains / 2, 0.7
	p, d := len(s.values)-1, len(s.grads)
	left = slices.Repeat([]float64{1}, p)
	if d == 0 || s.tally.Divergences > 0 || s.tally.NaNs > 0 {
		return nil, left
	}
	centered := func(v series) []float64 {
		column := slices.Concat(v[:half]...)
		floats.AddConst(-stat.Mean(column, nil), column)
		return column
	}
	grads, normal := make([][]float64, d), mat.NewSymDense(d, nil)
	for i := range grads {
		grads[i] = centered(s.grads[i])
		for j := range i + 1 {
			normal.SetSym(i, j, vec.Dot(grads[i], grads[j]))
		}
	}
	var chol mat.Cholesky
	if !chol.Factorize(normal) {
		return nil, left
	}

	asymptotic := func(all []float64) float64 { return autocorrelationTime(all, half) * stat.Variance(all, nil) }
	cross := mat.NewVecDense(d, nil)
	for c, values := range s.values[:p] {
		h := centered(values)
		for i, g := range grads {
			cross.SetVec(i, -vec.Dot(g, h))
		}
		a := make([]float64, d)
		if chol.SolveVecTo(mat.NewVecDense(d, a), cross) != nil {
			continue
		}
		rest := slices.Concat(values[half:]...)
		before, n := asymptotic(rest), len(rest)/half
		for i, g := range s.grads {
			for j, chain := range g[half:] {
				r := rest[j*n : (j+1)*n]
				vec.AddScaled(r, r, a[i], chain)
			}
		}
		if share := asymptotic(rest) / before; share < worthwhile {
			if coefficients == nil {
				coefficients = make([][]float64, p)
			}
			coefficients[c], left[c] = a, share
		}
	}
	return coefficients, left
}
