package bijection_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

const dim = 9

func uniform(n int, low, high float64, rng *rand.Rand) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = low + (high-low)*rng.Float64()
	}
	return v
}

func randomTerm(leaves, hubs, diagonals int, rng *rand.Rand) bijection.Term {
	t := bijection.Term{Shift: uniform(leaves, -1, 1, rng), Slopes: make([][]float64, hubs)}
	for j := 0; j < hubs; j += 2 {
		t.Slopes[j] = uniform(leaves, -1, 1, rng)
	}
	for a := range diagonals {
		t.Precision = append(t.Precision, uniform(leaves, -0.15, 0.15, rng))
		clear(t.Precision[a][leaves-a:])
	}
	if diagonals > 0 {
		t.Precision[0] = uniform(leaves, 1, 2, rng)
	}
	return t
}

// specs returns one random frame of each kind.
func specs(rng *rand.Rand) map[string]bijection.Spec {
	diagonal := func(c *bijection.Conditional) bijection.Spec {
		return bijection.Spec{Center: uniform(dim, -1, 1, rng), Diagonal: uniform(dim, 0.3, 1, rng), Curve: bijection.Curve{Conditional: c}}
	}
	dense, low := bijection.Spec{Center: uniform(dim, -1, 1, rng)}, diagonal(nil)
	for i := range dim {
		dense.Lower = append(dense.Lower, append(uniform(i, -1, 1, rng), 0.5+rng.Float64()))
	}
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(mat.NewDense(dim, 2, uniform(2*dim, -1, 1, rng)))
	qr.QTo(&q)
	low.Directions, low.Stretches = [][]float64{mat.Col(nil, 0, &q), mat.Col(nil, 1, &q)}, []float64{7, 0.2}

	scales := func(diagonals int) *bijection.Conditional {
		terms := []bijection.Term{randomTerm(6, 3, 1, rng), randomTerm(6, 3, diagonals, rng), randomTerm(6, 3, 0, rng)}
		terms[1].Factors, terms[2].Factors = []bijection.Factor{{Hub: 1, Rate: -2}, {Hub: 0, Rate: 0.7}}, []bijection.Factor{{Hub: 2, Rate: 0.5}}
		return &bijection.Conditional{Center: uniform(dim, -1, 1, rng), Hubs: []int{4, 0, 8}, Terms: terms}
	}
	banded := &bijection.Conditional{Center: uniform(dim, -1, 1, rng), Terms: []bijection.Term{randomTerm(dim, 0, 3, rng)}}
	arrow := &bijection.Conditional{Center: uniform(dim, -1, 1, rng), Hubs: []int{2}, Terms: []bijection.Term{randomTerm(dim-1, 1, 2, rng)}}
	warped := func(s bijection.Spec) bijection.Spec {
		for _, i := range []int{0, 5} {
			s.Warps = append(s.Warps, bijection.Warp{Index: i, Center: rng.NormFloat64() / 2, Scale: 1 + rng.Float64(), Left: 0.7 + 2*rng.Float64(), Right: 0.7 + 2*rng.Float64()})
		}
		return s
	}
	return map[string]bijection.Spec{
		"warped": warped(dense), "warped scales": warped(diagonal(scales(2))),
		"diagonal": diagonal(nil), "dense": dense, "low rank": low, "banded": diagonal(banded), "arrow": diagonal(arrow),
		"scales": diagonal(scales(1)), "banded scales": diagonal(scales(4)),
	}
}

// wave is a log density that is far from quadratic.
type wave struct{}

func (wave) Dim() int { return dim }

func (w wave) LogProb(x []float64) float64 { return w.LogProbGrad(make([]float64, dim), x) }

func (wave) LogProbGrad(grad, x []float64) (sum float64) {
	for i, v := range x {
		sum, grad[i] = sum+math.Sin(v+float64(i)), math.Cos(v+float64(i))
	}
	return sum
}

func TestEachKindIsABijectionWithItsJacobian(t *testing.T) {
	rng := testkit.Rand(1)
	for range 10 {
		for name, spec := range specs(rng) {
			f, err := spec.Compile()
			require.NoError(t, err, name)
			u, x, back, work := uniform(dim, -1, 1, rng), make([]float64, dim), make([]float64, dim), make([]float64, f.Work())
			logDet := f.Forward(x, u, work) + f.LogScale()
			f.Inverse(back, x, work)
			assert.InDeltaSlice(t, u, back, 1e-9, name)

			jacobian := mat.NewDense(dim, dim, nil)
			fd.Jacobian(jacobian, func(x, u []float64) { f.Forward(x, u, work) }, u, &fd.JacobianSettings{Formula: fd.Central})
			want, _ := mat.LogDet(jacobian)
			assert.InDelta(t, want, logDet, 1e-6, name)

			pulled, grad := bijection.Pullback(wave{}, f).(bijection.GradientTarget), make([]float64, dim)
			assert.InDelta(t, wave{}.LogProb(x)+logDet, pulled.LogProbGrad(grad, u), 1e-12, name)
			differences := fd.Gradient(nil, pulled.LogProb, u, &fd.Settings{Formula: fd.Central})
			assert.InDeltaSlice(t, differences, grad, 1e-6*(1+floats.Norm(grad, 2)), name)

			assert.Zero(t, testing.AllocsPerRun(1, func() {
				f.Forward(x, u, work)
				f.Pull(back, grad, work)
				f.Inverse(back, x, work)
			}), name)
		}
	}
}

func TestADamagedSpecIsRefused(t *testing.T) {
	for name, damage := range map[string]func(*bijection.Spec){
		"dense":         func(s *bijection.Spec) { s.Lower[2] = nil },
		"warped":        func(s *bijection.Spec) { s.Warps[1].Index = s.Warps[0].Index },
		"low rank":      func(s *bijection.Spec) { s.Stretches = s.Stretches[:1] },
		"banded":        func(s *bijection.Spec) { s.Conditional.Terms[0].Precision[0][3] = -1 },
		"arrow":         func(s *bijection.Spec) { s.Conditional.Hubs[0] = dim },
		"scales":        func(s *bijection.Spec) { s.Conditional.Terms[1].Factors[0].Hub = 3 },
		"banded scales": func(s *bijection.Spec) { s.Conditional.Terms[2].Shift = nil },
	} {
		spec := specs(testkit.Rand(2))[name]
		damage(&spec)
		_, err := spec.Compile()
		assert.ErrorIs(t, err, invalid.Err, name)
	}
}
