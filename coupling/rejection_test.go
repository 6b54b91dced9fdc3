package coupling_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

type law = coupling.Distribution[float64]

type reference interface {
	CDF(float64) float64
	Quantile(float64) float64
}

// overlap returns 1 − TV, from the distribution functions on a fine partition.
func overlap(p, q reference) (sum float64) {
	var lastP, lastQ float64
	for i := 1.0; i < 2000; i++ {
		x := p.Quantile(i / 2000)
		sum += min(p.CDF(x)-lastP, q.CDF(x)-lastQ)
		lastP, lastQ = p.CDF(x), q.CDF(x)
	}
	return sum + min(1-lastP, 1-lastQ)
}

func weibull(k float64) coupling.Gonum {
	return func(src rand.Source) distuv.RandLogProber { return distuv.Weibull{K: k, Lambda: 1, Src: src} }
}

func TestContinuousCouplings(t *testing.T) {
	rng, n := testkit.Rand(1), samples(30_000)
	for _, c := range []struct {
		p, q   law
		rp, rq reference
	}{
		{coupling.Normal{Mean: 0, SD: 1}, coupling.Normal{Mean: 1, SD: 2.5}, distuv.Normal{Sigma: 1}, distuv.Normal{Mu: 1, Sigma: 2.5}},
		{coupling.Gamma{Shape: 3, Rate: 2}, coupling.Gamma{Shape: 0.4, Rate: 0.5}, distuv.Gamma{Alpha: 3, Beta: 2}, distuv.Gamma{Alpha: 0.4, Beta: 0.5}},
		{coupling.InverseGamma{Shape: 3, Scale: 2}, coupling.InverseGamma{Shape: 0.8, Scale: 1}, distuv.InverseGamma{Alpha: 3, Beta: 2}, distuv.InverseGamma{Alpha: 0.8, Beta: 1}},
		{coupling.Beta{A: 2, B: 5}, coupling.Beta{A: 0.5, B: 0.7}, distuv.Beta{Alpha: 2, Beta: 5}, distuv.Beta{Alpha: 0.5, Beta: 0.7}},
		{weibull(1.5), weibull(3), distuv.Weibull{K: 1.5, Lambda: 1}, distuv.Weibull{K: 3, Lambda: 1}},
		{coupling.Normal{Mean: 1, SD: 1}, coupling.InverseGamma{Shape: 2, Scale: 1}, distuv.Normal{Mu: 1, Sigma: 1}, distuv.InverseGamma{Alpha: 2, Beta: 1}},
		{coupling.Gamma{Shape: 1, Rate: 1}, coupling.Beta{A: 1, B: 2}, distuv.Exponential{Rate: 1}, distuv.Beta{Alpha: 1, Beta: 2}},
	} {
		t.Run(fmt.Sprintf("%T,%T", c.p, c.q), func(t *testing.T) {
			xs, ys, met := make([]float64, n), make([]float64, n), 0
			for i := range n {
				x, y, same, err := coupling.Maximal(c.p, c.q, rng)
				if err != nil || same != (x == y) {
					t.Fatal(x, y, same, err)
				}
				if xs[i], ys[i] = x, y; same {
					met++
				}
			}
			follows(t, "x", c.rp.CDF, xs)
			follows(t, "y", c.rq.CDF, ys)
			happens(t, "meeting", overlap(c.rp, c.rq), met, n)
			for range 100 {
				_, _, same, _ := coupling.Maximal(c.q, c.q, rng)
				require.True(t, same)
			}
		})
	}
}

func TestShapesNearZero(t *testing.T) {
	rng, n := testkit.Rand(1), samples(30_000)
	gamma := func(shape, x float64) float64 { return distuv.Gamma{Alpha: shape, Beta: 2}.CDF(x) }
	beta := func(a, b, x float64) float64 { return distuv.Beta{Alpha: a, Beta: b}.CDF(x) }
	for _, c := range []struct {
		p, q       law
		at, px, py float64
	}{
		{coupling.Gamma{Shape: 0.001, Rate: 2}, coupling.Gamma{Shape: 0.003, Rate: 2}, 1e-299, gamma(0.001, 1e-299), gamma(0.003, 1e-299)},
		{coupling.InverseGamma{Shape: 0.003, Scale: 2}, coupling.InverseGamma{Shape: 0.001, Scale: 2}, 1e299, 1 - gamma(0.003, 1e-299), 1 - gamma(0.001, 1e-299)},
		{coupling.Beta{A: 0.001, B: 1}, coupling.Beta{A: 0.003, B: 1}, 1e-299, beta(0.001, 1, 1e-299), beta(0.003, 1, 1e-299)},
		{coupling.Beta{A: 1, B: 0.01}, coupling.Beta{A: 1, B: 0.05}, 1 - 0x1p-45, 1 - beta(0.01, 1, 0x1p-45), 1 - beta(0.05, 1, 0x1p-45)},
	} {
		var belowX, belowY int
		for range n {
			x, y, _, err := coupling.Maximal(c.p, c.q, rng)
			if err != nil || !(min(x, y) > 0) || math.IsInf(x+y, 0) {
				t.Fatal(x, y, err)
			}
			if x <= c.at {
				belowX++
			}
			if y <= c.at {
				belowY++
			}
		}
		happens(t, fmt.Sprintf("%#v", c.p), c.px, belowX, n)
		happens(t, fmt.Sprintf("%#v", c.q), c.py, belowY, n)
	}
}

func checkDiscrete[T comparable, D coupling.Distribution[T]](t *testing.T, p, q D, wantP, wantQ map[T]float64) {
	rng, n := testkit.Rand(1), samples(30_000)
	for _, couple := range []func(D, D, *rand.Rand) (T, T, bool, error){coupling.Maximal[T, D, D], coupling.Rejection[T, D, D]} {
		xs, ys, shared := map[T]int{}, map[T]int{}, map[T]int{}
		for range n {
			x, y, same, err := couple(p, q, rng)
			if err != nil || same != (x == y) {
				t.Fatal(x, y, same, err)
			}
			xs[x]++
			if ys[y]++; same {
				shared[x]++
			}
		}
		for v := range wantP {
			happens(t, "x", wantP[v], xs[v], n)
			happens(t, "y", wantQ[v], ys[v], n)
			happens(t, "both", min(wantP[v], wantQ[v]), shared[v], n)
		}
	}
}

func TestDiscreteCouplings(t *testing.T) {
	checkDiscrete(t, coupling.Categorical{Weights: []float64{5, 0, 3, 2}}, coupling.Categorical{Weights: []float64{2, 4, 8, 0, 6}},
		map[int]float64{0: 0.5, 1: 0, 2: 0.3, 3: 0.2, 4: 0}, map[int]float64{0: 0.1, 1: 0.2, 2: 0.4, 4: 0.3})
	checkDiscrete(t, coupling.Bernoulli{P: 0.3}, coupling.Bernoulli{P: 0.8},
		map[bool]float64{true: 0.3, false: 0.7}, map[bool]float64{true: 0.8, false: 0.2})
}

func TestVectorCoupling(t *testing.T) {
	at := func(mean float64) coupling.GonumVector {
		return func(src rand.Source) distmv.RandLogProber {
			normal, _ := distmv.NewNormal([]float64{mean, 0}, mat.NewDiagDense(2, []float64{1, 4}), src)
			return normal
		}
	}
	rng, n, met := testkit.Rand(1), samples(5000), 0
	x, y := make([]float64, 2), make([]float64, 2)
	var xs, ys []float64
	for range n {
		same := must(coupling.RejectionVector(x, y, at(0), at(1), rng))
		require.Equal(t, same, slices.Equal(x, y))
		if xs, ys = append(xs, x[0]), append(ys, y[0]-1); same {
			met++
		}
	}
	follows(t, "x", distuv.UnitNormal.CDF, xs)
	follows(t, "y", distuv.UnitNormal.CDF, ys)
	happens(t, "meeting", coupling.MeetingProbability(1), met, n)
	assert.ErrorIs(t, errorOf(coupling.RejectionVector(x, x, at(0), at(1), rng)), invalid.Err)
	assert.ErrorIs(t, errorOf(coupling.RejectionVector(x, y[:1], at(0), at(1), rng)), invalid.Err)
	assert.ErrorIs(t, errorOf(coupling.RejectionVector(x[:1], y[:1], at(0), at(1), rng)), invalid.Err)
}

// counted is a normal that counts its draws.
type counted struct {
	coupling.Normal
	draws *float64
}

func (c counted) Rand(rng *rand.Rand) (float64, error) {
	*c.draws++
	return c.Normal.Rand(rng)
}

func TestRejectionTakesTwoDraws(t *testing.T) {
	rng := testkit.Rand(1)
	for _, r := range []float64{0.05, 1, 10} {
		draws := make([]float64, samples(50_000))
		for i := range draws {
			_, _, _, err := coupling.Rejection(counted{coupling.Normal{Mean: 0, SD: 1}, &draws[i]}, counted{coupling.Normal{Mean: r, SD: 1}, &draws[i]}, rng)
			require.NoError(t, err)
		}
		testkit.MeanWithin(t, "draws", 2, draws)
	}
}

// constant is a point mass that claims some other log probability.
type constant float64

func (c constant) LogProb(int) float64        { return float64(c) }
func (constant) Rand(*rand.Rand) (int, error) { return 0, nil }

func coupleError[T any](p, q coupling.Distribution[T]) error {
	_, _, _, err := coupling.Maximal(p, q, testkit.Rand(1))
	return err
}

func TestBadDistributions(t *testing.T) {
	for want, bad := range map[string]law{
		"normal distribution": coupling.Normal{Mean: 0, SD: 0},
		"the gamma":           coupling.Gamma{Shape: 1, Rate: -1},
		"inverse gamma":       coupling.InverseGamma{Shape: math.NaN(), Scale: 1},
		"beta":                coupling.Beta{A: 1, B: math.Inf(1)},
		"is nil":              nil,
		"cannot be drawn":     coupling.Gonum(func(src rand.Source) distuv.RandLogProber { return distuv.Gamma{Alpha: -1, Beta: -1, Src: src} }),
		"did not draw":        coupling.Gonum(func(rand.Source) distuv.RandLogProber { return distuv.Normal{Mu: 99, Sigma: 1} }),
	} {
		for _, err := range []error{coupleError(bad, law(coupling.Normal{Mean: 1, SD: 1})), coupleError(law(coupling.Normal{Mean: 1, SD: 1}), bad)} {
			assert.ErrorIs(t, err, invalid.Err, want)
			assert.ErrorContains(t, err, want)
		}
	}
	good := coupling.Categorical{Weights: []float64{1}}
	for _, weights := range [][]float64{nil, {0}, {2, -1}, {math.NaN()}, {math.Inf(1)}} {
		assert.ErrorIs(t, coupleError[int](good, coupling.Categorical{Weights: weights}), invalid.Err)
		assert.ErrorIs(t, coupleError[int](coupling.Categorical{Weights: weights}, good), invalid.Err)
	}
	assert.ErrorIs(t, coupleError[bool](coupling.Bernoulli{P: 0.5}, coupling.Bernoulli{P: 2}), invalid.Err)
	assert.ErrorContains(t, coupleError[int](constant(0), constant(math.NaN())), "NaN")
	assert.ErrorIs(t, coupleError[int](constant(0), constant(-50)), coupling.ErrRejectionLimit)

	none := coupling.Gonum(func(src rand.Source) distuv.RandLogProber { return distuv.Binomial{P: 0.3, Src: src} })
	assert.NoError(t, coupleError[float64](none, none))
}
