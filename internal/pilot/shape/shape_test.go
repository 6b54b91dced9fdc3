package shape_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/shape"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
)

// learn shapes a target from a frame that knows nothing of it.
func learn(t *testing.T, target known.Target) shape.Shape {
	t.Helper()
	st := &pilot.Study{Target: target, Gradient: target, Seed: 1, Precision: 0.01}
	st.Begin("shape")
	f, err := bijection.Diagonal(slices.Repeat([]float64{0.1}, target.Dim()), slices.Repeat([]float64{0.3}, target.Dim()))
	require.NoError(t, err)
	s, err := shape.Learn(t.Context(), st, &bijection.View{Density: &bijection.Density{Target: target}, Frame: f}, 1, 0, false)
	require.NoError(t, err)
	return s
}

// divergence returns E|u + ∇log π(u)|²/d at fresh standard normal points, which the learning never saw.
func divergence(target known.Target, f *bijection.Frame) (mean float64) {
	const points = 200
	pulled, rng := bijection.Pullback(target, f).(bijection.GradientTarget), testkit.Rand(1)
	u, grad := make([]float64, f.Dim()), make([]float64, f.Dim())
	for range points {
		vec.Normals(u, rng)
		pulled.LogProbGrad(grad, u)
		floats.Add(grad, u)
		mean += vec.Dot(grad, grad) / float64(points*f.Dim())
	}
	return mean
}

// twoFunnels has two log scales, a common mean, and n effects under each scale, seen with noise.
func twoFunnels(n int) known.Target {
	y := known.Direction(2*n, math.Sqrt(4*float64(n)), 1)
	return known.Target{Mean: make([]float64, 3+2*n), Density: func(grad, x []float64) float64 {
		if grad == nil {
			grad = make([]float64, len(x))
		}
		logProb := -vec.Dot(x[:3], x[:3]) / 2
		floats.ScaleTo(grad[:3], -1, x[:3])
		inverse := [2]float64{math.Exp(-x[0]), math.Exp(-x[1])}
		for j, effect := range x[3:] {
			z := (effect - x[2]) * inverse[j%2]
			logProb -= z*z/2 + x[j%2] + (y[j]-effect)*(y[j]-effect)/2
			grad[j%2], grad[2], grad[3+j] = grad[j%2]+z*z-1, grad[2]+z*inverse[j%2], y[j]-effect-z*inverse[j%2]
		}
		return logProb
	}}
}

func TestEachKindOfFrameMakesItsTargetNormal(t *testing.T) {
	for name, c := range map[string]struct {
		known.Target
		most float64
	}{
		"dense":         {known.Correlated(20, 0.99), 0.01},
		"low rank":      {known.Equicorrelated(400, 0.9), 0.01},
		"banded":        {known.LocalLevel(400), 1e-6},
		"warped":        {known.Skewed(3), 0.1},
		"a funnel":      {known.Funnel(30), 1e-4},
		"a band's step": {known.LocalLevelScale(300), 0.01},
		"a horseshoe":   {known.Horseshoe(5), 0.1},
		"two scales":    {twoFunnels(300), 0.01},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := learn(t, c.Target)
			assert.Less(t, divergence(c.Target, s.Frame), c.most)
			assert.True(t, s.Stein)
			assert.False(t, s.Rough)
		})
	}
}

func TestTheMassOfANormalIsItsConstant(t *testing.T) {
	target := known.Correlated(3, 0)
	assert.InDelta(t, math.Log(1*2*3)-1.5, learn(t, target).LogMass, 0.5)
}

func TestJumpsAndWallsAreFelt(t *testing.T) {
	for _, target := range []known.Target{known.Jump(3, 10), known.Walled(3, 0)} {
		s := learn(t, target)
		assert.True(t, s.Rough, target.Name)
		assert.False(t, s.Stein, target.Name)
		assert.InEpsilonSlice(t, target.SD, s.Frame.MarginalSD(), 0.35, "the gradient would give 1")
	}
	laplace := known.Product("", 3, 0, math.Sqrt2, func(x float64) (float64, float64) { return -math.Abs(x), -math.Copysign(1, x) })
	kinked := learn(t, laplace)
	assert.True(t, kinked.Broken)
	assert.False(t, kinked.Rough, "a kink is no jump")
}
