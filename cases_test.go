package umcmc_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/model"
	"github.com/umcmc/umcmc/model/glm"
)

// picture is a target of statements that looks normal where short chains go, and is not.
type picture struct {
	name     string
	mean, sd float64 // of the first quantity
	build    func(b *model.Builder)
}

// twoParts declares (1−weight)·N(0, I) + weight·N(center, sd²·I).
func twoParts(weight float64, center []float64, sd float64) func(b *model.Builder) {
	return func(b *model.Builder) {
		x := b.Vector("x", len(center), model.Real())
		near := x.Square().Sum().Mul(model.Const(-0.5)).Add(model.Const(math.Log1p(-weight)))
		far := x.Sub(model.Const(center)).Square().Sum().Mul(model.Const(-0.5 / (sd * sd)))
		b.AddLogProb("parts", near.LogAddExp(far.Add(model.Const(math.Log(weight)-float64(len(center))*math.Log(sd)))))
	}
}

func diagonal(dim int, length float64) []float64 {
	return slices.Repeat([]float64{length / math.Sqrt(float64(dim))}, dim)
}

func contaminated(b *model.Builder) {
	b.Prior(b.Scalar("x", model.Real()), model.Either(0.99, model.Normal(0, 1), model.Normal(0, 10)))
	b.Prior(b.Vector("rest", 2, model.Real()), model.Normal(0, 1))
}

var pictures = []picture{
	{"robust prior", 0.037905, 0.1644, func(b *model.Builder) {
		theta := b.Scalar("theta", model.Real())
		b.Prior(theta, model.Either(0.9, model.Normal(0, 0.1), model.Normal(0, 2)))
		b.Observe("y", model.Const(0.5), model.Normal(theta, 0.5))
	}},
	{"decay", -0.30582, 0.3425, func(b *model.Builder) {
		logRate := b.Scalar("log k", model.Real())
		b.Prior(logRate, model.Normal(0, 3))
		level := logRate.Exp().Mul(model.Const([]float64{-1, -2, -3, -4})).Exp()
		b.Observe("y", model.Const([]float64{0.5, 0.25, 0.125, 0.0625}), model.Normal(level, 0.15))
	}},
	{"contaminated", 0, 1.4107, contaminated},
	{"cliff", -0.01764, 0.9775, func(b *model.Builder) {
		x := b.Vector("x", 3, model.Real())
		b.Prior(x, model.Normal(0, 1))
		b.AddLogProb("cliff", model.Const(2.5).Sub(x.At(0)).Mul(model.Const(300)).LogLogistic())
	}},
	{"light mode", 0.28868, math.Sqrt(1.75), twoParts(0.1, diagonal(3, 5), 1)},
	{"lighter mode", 0.05, math.Sqrt(1.2475), twoParts(0.01, []float64{5, 0, 0}, 1)},
	{"wide twentieth", 0.079057, math.Sqrt(1.26875), twoParts(0.05, diagonal(10, 5), 2)},
	{"wide half", 0.35355, math.Sqrt(2.625), twoParts(0.5, diagonal(50, 5), 2)},
}

func compile(t *testing.T, build func(b *model.Builder)) model.Target {
	t.Helper()
	var b model.Builder
	build(&b)
	target, err := b.Compile()
	require.NoError(t, err)
	return target
}

func checkFirst(t *testing.T, res *umcmc.Result, mean, sd float64) {
	t.Helper()
	first := res.Estimates[0]
	testkit.Within(t, "mean", mean, first.Mean, first.SE)
	testkit.Within(t, "sd", sd, first.SD, first.SDSE)
	assert.InEpsilon(t, sd, first.SD, 0.1)
}

func TestAFalsePictureIsFoundOut(t *testing.T) {
	for _, p := range some(4, pictures...) {
		t.Run(p.name, func(t *testing.T) {
			t.Parallel()
			for _, seed := range some[uint64](1, 1, 2) {
				checkFirst(t, mustEstimate(t, compile(t, p.build), umcmc.Options{Seed: seed}), p.mean, p.sd)
			}
		})
	}
}

func TestAFarRowIsACliff(t *testing.T) {
	data, err := glm.ReadFile("testdata/far-row.csv")
	require.NoError(t, err)
	m, err := glm.New(data, "y ~ x", glm.Settings{Family: glm.Binomial, Priors: glm.Priors{"x": glm.Normal(0, 2.5)}})
	require.NoError(t, err)
	for seed := range uint64(3) {
		res := mustEstimate(t, m, umcmc.Options{Seed: seed})
		res.Estimates = res.Estimates[1:]
		checkFirst(t, res, 0.2049, 0.0943)
	}
}

func TestARareLossIsSeen(t *testing.T) {
	normal := known.Smooth{Target: known.Normal([]float64{0, 0}, []float64{1, 1}, 0)}
	loss := func(x []float64) float64 {
		if x[1] > 3.0902 {
			return 20
		}
		return 0
	}
	test := estimator.Function[[]float64]{Names: []string{"total"}, Eval: func(dst, x []float64) { dst[0] = x[0] + loss(x) }}
	for seed := range uint64(5) {
		checkFirst(t, mustEstimate(t, normal, umcmc.Options{Seed: seed, Test: test}), 0.02, math.Sqrt(1.3996))

		// The pilot knows nothing of a function that comes after the run.
		res := mustEstimate(t, normal, umcmc.Options{Seed: seed, KeepAtoms: true})
		mean, se, err := res.Expect(loss)
		require.NoError(t, err)
		testkit.Within(t, "the loss alone", 0.02, mean, se)
		_, se, err = res.Expect(func([]float64) float64 { return 0 })
		require.NoError(t, err)
		assert.Zero(t, se)
	}
}

func TestTheEvidenceCountsWhatOnlySlidesReach(t *testing.T) {
	res := mustEstimate(t, compile(t, contaminated), umcmc.Options{Seed: 1, Evidence: true})
	testkit.Within(t, "log evidence", 0, res.LogEvidence.Mean, res.LogEvidence.SE)
	assert.Less(t, res.LogEvidence.SE, 0.0025, "the bulk alone gives −0.01")
}

// clusters returns a mixture whose labels can switch, with 30 values around each of 0, 12, 24, ….
func clusters(t *testing.T, k int) (target model.Target, mean float64) {
	rng, y := testkit.Rand(1), make([]float64, 30*k)
	for i := range y {
		y[i] = float64(12*(i%k)) + rng.NormFloat64()
	}
	return compile(t, func(b *model.Builder) {
		means, sds, weights := b.Vector("mean", k, model.Real()), b.Vector("sd", k, model.Positive()), b.Vector("weight", k, model.Simplex())
		b.Prior(means, model.Normal(0, 30))
		b.Prior(sds, model.LogNormal(0, 0.5))
		b.Prior(weights, model.Dirichlet(slices.Repeat([]float64{3}, k)))
		var components []model.Distribution
		for i := range k {
			components = append(components, model.Normal(means.At(i), sds.At(i)))
		}
		b.Observe("y", model.Const(y), model.Mixture(weights, components...))
	}), stat.Mean(y, nil)
}

func TestLabelsAreAllSampledOrNamed(t *testing.T) {
	three, mean := clusters(t, 3)
	res := mustEstimate(t, three, umcmc.Options{Seed: 1, Precision: 0.1})
	assert.Empty(t, res.Warnings)
	assert.Len(t, res.Plan.Modes, 6)
	for _, e := range res.Estimates[:3] {
		testkit.Within(t, e.Name, mean, e.Mean, e.SE)
	}

	four, _ := clusters(t, 4)
	res = mustEstimate(t, four, umcmc.Options{Seed: 1, Precision: 0.1})
	assert.Contains(t, res.String(), "Order the components")
	assert.Nil(t, res.BurnIn)
}
