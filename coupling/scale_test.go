package coupling_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

func TestScaleMatchesGonum(t *testing.T) {
	rng := testkit.Rand(1)
	for d := 1; d < 40; d += 3 {
		dense, sd, z := mat.NewTriDense(d, mat.Lower, nil), make([]float64, d), make([]float64, d)
		for i := range d {
			for j := range i {
				dense.SetTri(i, j, rng.NormFloat64()/float64(d))
			}
			sd[i], z[i] = 0.5+rng.Float64(), rng.NormFloat64()
			dense.SetTri(i, i, sd[i])
		}
		var cov mat.SymDense
		cov.SymOuterK(1, dense)
		diagonal := mat.NewDiagDense(d, sd)
		for scale, lower := range map[*coupling.Scale]mat.Matrix{
			must(coupling.Cholesky(dense)):    dense,
			must(coupling.Covariance(&cov)):   dense,
			must(coupling.Diagonal(sd)):       diagonal,
			must(coupling.Cholesky(diagonal)): diagonal,
			must(coupling.Isotropic(d, 3)):    mat.NewDiagDense(d, slices.Repeat([]float64{3}, d)),
		} {
			got, want := make([]float64, d), mat.NewVecDense(d, nil)
			require.Equal(t, d, scale.Dim())
			scale.Mul(got, z)
			want.MulVec(lower, mat.NewVecDense(d, z))
			require.InDeltaSlice(t, want.RawVector().Data, got, 1e-12)
			scale.Solve(got, want.RawVector().Data)
			require.InDeltaSlice(t, z, got, 1e-12)
			scale.MulT(got, z)
			want.MulVec(lower.T(), mat.NewVecDense(d, z))
			require.InDeltaSlice(t, want.RawVector().Data, got, 1e-12)
			require.InDelta(t, math.Log(mat.Det(lower)), scale.LogDet(), 1e-11)
		}
	}
}

func TestScaleKeepsNothing(t *testing.T) {
	sd, lower := []float64{1, 1}, mat.NewTriDense(2, mat.Lower, []float64{1, 0, 1, 1})
	a, b := must(coupling.Diagonal(sd)), must(coupling.Cholesky(lower))
	sd[1] = 9
	lower.SetTri(1, 0, 9)
	got := make([]float64, 2)
	a.Mul(got, []float64{1, 1})
	assert.Equal(t, []float64{1, 1}, got)
	b.Mul(got, []float64{1, 1})
	assert.Equal(t, []float64{1, 2}, got)
}

func errorOf[T any](_ T, err error) error { return err }

func TestBadScalesAndMeans(t *testing.T) {
	two, rng := must(coupling.Isotropic(2, 1)), testkit.Rand(1)
	a, b, x, c := make([]float64, 2), make([]float64, 2), []float64{0, 1}, coupling.MaximalReflection{}
	for want, err := range map[string]error{
		"dimension is 0":         errorOf(coupling.Isotropic(0, 1)),
		"deviation is -1":        errorOf(coupling.Isotropic(1, -1)),
		"no standard deviations": errorOf(coupling.Diagonal(nil)),
		"deviation 1 is NaN":     errorOf(coupling.Diagonal([]float64{1, math.NaN()})),
		"covariance is empty":    errorOf(coupling.Covariance((*mat.SymDense)(nil))),
		"not positive definite":  errorOf(coupling.Covariance(mat.NewSymDense(2, []float64{1, 2, 2, 1}))),
		"+Inf in row 0":          errorOf(coupling.Covariance(mat.NewSymDense(1, []float64{math.Inf(1)}))),
		"factor is empty":        errorOf(coupling.Cholesky(&mat.TriDense{})),
		"upper triangular":       errorOf(coupling.Cholesky(mat.NewTriDense(2, mat.Upper, []float64{1, 1, 0, 1}))),
		"diagonal entry 1":       errorOf(coupling.Cholesky(mat.NewTriDense(2, mat.Lower, []float64{1, 0, 1, 0}))),
		"NaN in row 1":           errorOf(coupling.Cholesky(mat.NewTriDense(2, mat.Lower, []float64{1, 0, math.NaN(), 1}))),
		"scale is nil":           errorOf(coupling.Normals(a, b, x, x, nil, c, rng)),
		"coupling is nil":        errorOf(coupling.Normals(a, b, x, x, two, nil, rng)),
		"no gradients":           errorOf(coupling.Normals(a, b, x, x, two, coupling.GCRN{}, rng)),
		"means have lengths":     errorOf(coupling.Normals(a, b, x, x[:1], two, c, rng)),
		"destinations have":      errorOf(coupling.Normals(a, nil, x, x, two, c, rng)),
		"same slice":             errorOf(coupling.Normals(a, a, x, x, two, c, rng)),
		"not finite":             errorOf(coupling.Normals(a, b, x, []float64{0, math.NaN()}, two, c, rng)),
		"stream is nil":          errorOf(coupling.Normals(a, b, x, x, two, c, nil)),
	} {
		assert.ErrorIs(t, err, invalid.Err, want)
		assert.ErrorContains(t, err, want)
	}
}

func TestNormalsWithCovariance(t *testing.T) {
	cov := mat.NewSymDense(2, []float64{4, -1.5, -1.5, 1})
	scale, rng := must(coupling.Covariance(cov)), testkit.Rand(1)
	x, y := []float64{1, 2}, []float64{2, 2.5}
	r := math.Sqrt((1 + 2*1.5*0.5 + 4*0.25) / 1.75)
	require.InDelta(t, r, must(scale.Distance(x, y)), 1e-14)

	for _, c := range proposals {
		if c.UsesGradient() {
			continue
		}
		n, met := samples(5000), 0
		var seen [2][3][]float64
		for range n {
			xp, yp := slices.Clone(x), slices.Clone(y)
			if must(coupling.Normals(xp, yp, xp, yp, scale, c.Proposal, rng)) {
				require.True(t, slices.Equal(xp, yp))
				met++
			}
			for side, v := range [...][2]float64{{xp[0] - x[0], xp[1] - x[1]}, {yp[0] - y[0], yp[1] - y[1]}} {
				for i, z := range [...]float64{v[0] / 2, v[1], (v[0] + v[1]) / math.Sqrt2} {
					seen[side][i] = append(seen[side][i], z)
				}
			}
		}
		for _, z := range slices.Concat(seen[0][:], seen[1][:]) {
			follows(t, "a projection", distuv.UnitNormal.CDF, z)
		}
		if r < c.maximalBelow {
			happens(t, "meeting", coupling.MeetingProbability(r), met, n)
		}
	}
}
