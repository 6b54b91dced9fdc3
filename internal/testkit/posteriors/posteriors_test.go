package posteriors_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model"
)

func loadAll(t *testing.T) []*posteriors.Posterior {
	all, err := posteriors.LoadAll(testkit.Reference(t, posteriors.Folder))
	require.NoError(t, err)
	require.Len(t, all, 13)
	return all
}

func start(t *testing.T, p *posteriors.Posterior) []float64 {
	x, err := p.Typical()
	require.NoError(t, err)
	return x
}

// sixthOrder allows a step long enough to rise above the rounding of an ill-conditioned matrix.
var sixthOrder = fd.Formula{Derivative: 1, Step: 1, Stencil: []fd.Point{
	{Loc: -3, Coeff: -1.0 / 60}, {Loc: -2, Coeff: 9.0 / 60}, {Loc: -1, Coeff: -45.0 / 60},
	{Loc: 1, Coeff: 45.0 / 60}, {Loc: 2, Coeff: -9.0 / 60}, {Loc: 3, Coeff: 1.0 / 60},
}}

func TestGradients(t *testing.T) {
	for _, p := range loadAll(t) {
		t.Run(p.Name, func(t *testing.T) {
			rng := testkit.Rand(1)
			target := p.Target.(kernel.GradientTarget)
			for range 3 {
				x := start(t, p)
				for i := range x {
					x[i] += 0.1 * rng.NormFloat64() * max(1, math.Abs(x[i]))
				}
				grad := make([]float64, len(x))
				assert.Equal(t, target.LogProb(x), target.LogProbGrad(grad, x))
				names := p.Target.Coordinates()
				for i, xi := range x {
					scale := max(1, math.Abs(xi))
					want := fd.Derivative(func(u float64) float64 {
						x[i] = xi + u*scale
						return target.LogProb(x)
					}, 0, &fd.Settings{Formula: sixthOrder, Step: 3e-3})
					x[i] = xi
					assert.InDelta(t, want, grad[i]*scale, 1e-4*(1+math.Abs(want)), names[i])
				}
			}
		})
	}
}

// walk runs plain random-walk Metropolis from x, with the proposal's Cholesky
// factor l, and returns the states.
func walk(target model.Target, x []float64, l *mat.TriDense, n int, rng *rand.Rand) *mat.Dense {
	d := len(x)
	states, y, z := mat.NewDense(n, d, nil), make([]float64, d), make([]float64, d)
	lp := target.LogProb(x)
	for step := range n {
		for i := range y {
			z[i], y[i] = rng.NormFloat64()*2.38/math.Sqrt(float64(d)), x[i]
			for j := range i + 1 {
				y[i] += l.At(i, j) * z[j]
			}
		}
		if next := target.LogProb(y); -rng.ExpFloat64() < next-lp {
			lp = next
			copy(x, y)
		}
		states.SetRow(step, x)
	}
	return states
}

// The sampler here shares no code with the library's, so this checks the models
// alone against Stan's draws.
func TestMeansMatchTheReference(t *testing.T) {
	const batches = 25
	for _, p := range loadAll(t)[:len(posteriors.Plain())] {
		t.Run(p.Name, func(t *testing.T) {
			rng, x, d := testkit.Rand(1), start(t, p), p.Target.Dim()
			// Steps in proportion to d² keep a batch longer than the chain's memory,
			// so -short cannot shrink them without understating the standard error.
			round, batch := 20*d*d+300, 30*d*d
			l := mat.NewTriDense(d, mat.Lower, nil)
			for i := range d {
				l.SetTri(i, i, 1e-3*max(0.01, math.Abs(x[i])))
			}
			for range 10 {
				var cov mat.SymDense
				var chol mat.Cholesky
				stat.CovarianceMatrix(&cov, walk(p.Target, x, l, round, rng), nil)
				require.True(t, chol.Factorize(&cov))
				chol.LTo(l)
			}
			values := make([]float64, len(p.Reference))
			means := mat.NewDense(len(values), batches, nil)
			for b := range batches {
				states := walk(p.Target, x, l, batch, rng)
				for step := range batch {
					p.Target.Constrain(values, states.RawRowView(step))
					for i, v := range values {
						means.RawRowView(i)[b] += v / float64(batch)
					}
				}
			}
			for i, e := range p.Reference {
				mean, sd := stat.MeanStdDev(means.RawRowView(i), nil)
				se := math.Hypot(e.SE, sd/math.Sqrt(batches))
				testkit.Within(t, e.Name, e.Mean, mean, se)
				assert.Less(t, se, e.SD/4, "the check of %s has no power", e.Name)
			}
		})
	}
}

func TestLoadErrors(t *testing.T) {
	_, err := posteriors.Load(t.TempDir(), "nothing")
	require.ErrorIs(t, err, invalid.Err)
	_, err = posteriors.LoadAll(t.TempDir())
	require.ErrorContains(t, err, "arK.json")
}

// The pilot probes far from the mass, where nothing may be +Inf and a smooth density has a gradient.
func TestFarPoints(t *testing.T) {
	for _, p := range loadAll(t) {
		rng, x, grad := testkit.Rand(1), make([]float64, p.Target.Dim()), make([]float64, p.Target.Dim())
		for step := range 100 {
			scale := math.Pow(10, float64(step%5))
			for i := range x {
				x[i] = scale * rng.NormFloat64()
			}
			lp := p.Target.(kernel.GradientTarget).LogProbGrad(grad, x)
			require.False(t, math.IsInf(lp, 1), p.Name)
			if p.Target.Smooth() {
				require.False(t, math.IsNaN(lp), p.Name)
				require.False(t, scale <= 10 && lp > -1e100 && floats.HasNaN(grad), "%s at %v", p.Name, x)
			}
		}
	}
}
