package umcmc_test

import (
	"math"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/model/glm"
	"github.com/umcmc/umcmc/tune"
)

func manySeeds() uint64 {
	if testing.Short() {
		return 4
	}
	return 40
}

func TestHardMeansAreRightOrWarned(t *testing.T) {
	for _, q := range known.HardMeans()[:4] {
		t.Run(q.Name, func(t *testing.T) {
			t.Parallel()
			silent := 0
			for seed := range manySeeds() {
				res := mustEstimate(t, q, umcmc.Options{Seed: seed, Workers: 1})
				if e := res.Estimates[0]; math.Abs(e.Mean-q.Mean) > 4*e.SE && strings.Contains(res.String(), "unbiased") {
					silent++
				}
			}
			assert.LessOrEqual(t, silent, 2)
		})
	}
}

func TestMildTailsSeldomWarn(t *testing.T) {
	runs, warned := 0, 0
	for _, target := range []umcmc.Target{known.Student(3, 5), known.Lognormal(1), known.InverseGamma(5), known.Exceeds(2)} {
		for seed := range manySeeds() / 2 {
			// A coarse run is where a tail is hardest to judge.
			runs++
			warned += min(1, len(mustEstimate(t, target, umcmc.Options{Seed: seed, Precision: 0.025, Workers: 1}).Warnings))
		}
	}
	assert.LessOrEqual(t, warned, (runs+19)/20)
}

func TestAFunnelHasMeans(t *testing.T) {
	for seed := range uint64(4) {
		// Its effects have a kurtosis of 24,000, so no such run can vouch for their sds.
		res := mustEstimate(t, known.NewOpenFunnel(10), umcmc.Options{Seed: seed})
		assert.Equal(t, []string{diagnostics.CodeRareValues}, warningCodes(res))
		assert.Empty(t, res.Estimates[0].Doubts)
		assert.Contains(t, res.String(), "unbiased")
	}
}

func TestTheWarningSaysWhatCannotBeTrusted(t *testing.T) {
	for want, q := range map[string]known.Quantity{
		"The mean itself cannot be trusted":               known.InverseGamma(0.9),
		"The standard error and the sd cannot be trusted": known.InverseGamma(1.6),
	} {
		res := mustEstimate(t, q, umcmc.Options{Seed: 1})
		require.Contains(t, warningCodes(res), diagnostics.CodeInfiniteVariance)
		assert.Regexp(t, want+` for "InverseGamma.*quantiles`, res.String())
		assert.NotContains(t, res.String(), "unbiased")
	}
}

func TestTwoTailsWithNoMeanWarn(t *testing.T) {
	cauchy := known.Quantity{GradientTarget: known.Correlated(1, 0), Name: "Cauchy", Of: func(z float64) float64 {
		return math.Tan(math.Pi / 2 * math.Erf(z/math.Sqrt2))
	}}
	for _, target := range []umcmc.Target{cauchy, known.Student(1, 1)} {
		assert.Contains(t, warningCodes(mustEstimate(t, target, umcmc.Options{Seed: 1, Replicas: 40})), diagnostics.CodeInfiniteVariance)
	}
}

// From further in, a small slab beside a spike looks like a heavy tail.
func TestATailThatEndsDoesNotWarn(t *testing.T) {
	slab := known.Quantity{GradientTarget: known.Correlated(1, 0), Name: "slab", Of: func(z float64) float64 { return z + 100*max(0, z-1.8) }}
	res := mustEstimate(t, slab, umcmc.Options{Seed: 1, Replicas: 100, Tuning: tune.Overrides{K: new(5), Lag: 5, M: 65}})
	_, wide, err := res.Tails(0, 0.3)
	require.NoError(t, err)
	assert.Greater(t, wide.Shape, 1.0)
	assert.Empty(t, res.Warnings)
}

func TestAnUnseenEventIsNoConstant(t *testing.T) {
	is := func(b bool) float64 {
		if b {
			return 1
		}
		return 0
	}
	// The last coordinate is a half-normal.
	walled := known.Correlated(4, 0.5)
	normal := walled.Density
	walled.Density = func(grad, x []float64) float64 {
		if x[3] < 3 {
			return math.Inf(-1)
		}
		return normal(grad, x)
	}
	o := umcmc.Options{Seed: 1, Precision: 0.05, Dir: t.TempDir(), Test: estimator.Function[[]float64]{
		Names: []string{"rare", "sure", "joint", "excess", "zero", "tenth", "impossible", "x"},
		Eval: func(dst, x []float64) {
			copy(dst, []float64{is(x[0] > 7), is(x[1] > -13), is(x[0] > 5 && x[1] > 11 && x[2] > 17), max(0, x[0]-6), 0, 0.1, is(x[3] < 3), x[0]})
		},
	}}
	res := mustEstimate(t, walled, o)
	for c, e := range res.Estimates {
		assert.Equal(t, c < 4, e.Unseen, e.Name)
	}
	require.Equal(t, []string{diagnostics.CodeUnseenEvent}, warningCodes(res))
	assert.Contains(t, res.Warnings[0].Message, `"rare", "sure", "joint", "excess",`)

	merged, err := umcmc.Summary(t.Context(), o.Dir)
	require.NoError(t, err)
	assert.Equal(t, res.Warnings, merged.Warnings)
}

// printed returns the numbers in the table's row for a name.
func printed(t *testing.T, res *umcmc.Result, name string) (numbers []float64) {
	t.Helper()
	_, row, found := strings.Cut(res.Result.String(), "\n"+name+" ")
	require.True(t, found)
	row, _, _ = strings.Cut(row, "\n")
	for cell := range strings.FieldsSeq(row) {
		v, err := strconv.ParseFloat(cell, 64)
		require.NoError(t, err)
		numbers = append(numbers, v)
	}
	return numbers
}

func TestQuantilesHaveTheirOwnDigits(t *testing.T) {
	for _, c := range []struct {
		known.Quantity
		want [3]float64
	}{
		{known.HalfCauchy(), [3]float64{math.Tan(0.025 * math.Pi), 1, math.Tan(0.475 * math.Pi)}},
		{known.Lognormal(3), [3]float64{math.Exp(-3 * 1.6448536), 1, math.Exp(3 * 1.6448536)}},
	} {
		res := mustEstimate(t, c.Quantity, umcmc.Options{Seed: 1})
		e, row := res.Estimates[0], printed(t, res, c.Name)
		for i, se := range []float64{e.Q05SE, e.Q50SE, e.Q95SE} {
			testkit.Within(t, c.Name, c.want[i], row[3+i], se)
			assert.Less(t, se, c.want[i]/4, c.Name)
		}
	}
}

func TestCauchyPriorsThatLeaveNoMean(t *testing.T) {
	fit := func(file, prior string, family glm.Family, o umcmc.Options) *umcmc.Result {
		data, err := glm.ReadFile("testdata/" + file)
		require.NoError(t, err)
		settings := glm.Settings{Family: family}
		require.NoError(t, settings.Priors.Set(prior))
		m, err := glm.New(data, "y ~ x", settings)
		require.NoError(t, err)
		res := mustEstimate(t, m, o)
		assert.Contains(t, warningCodes(res), diagnostics.CodeInfiniteVariance, file)
		assert.NotContains(t, res.String(), "Means are unbiased", file)
		return res
	}
	counts := fit("counts.csv", "reciprocal_dispersion=cauchy(0,5)", glm.NegBinomial, umcmc.Options{Seed: 1, Precision: 0.03})
	assert.Regexp(t, `\nx [^!]*\nreciprocal_dispersion .*  ! infinite-variance`, counts.String())
	assert.Contains(t, counts.String(), "The other means are unbiased")
	median := printed(t, counts, "reciprocal_dispersion")[4]
	assert.InEpsilon(t, counts.Estimates[2].Q50, median, 0.05)
	assert.Greater(t, median, 1000.0)

	separated := fit("cauchy-separation.csv", "x=cauchy(0,2.5)", glm.Binomial, umcmc.Options{Seed: 1, Precision: 0.1})
	assert.NotContains(t, separated.String(), "unbiased", "the model's own warning marks no row, and spares none")
}

func TestWarningsVoidClaims(t *testing.T) {
	sound := mustEstimate(t, known.Skewed(1), umcmc.Options{Seed: 1, Replicas: 100})
	require.NotNil(t, sound.BurnIn)
	for code, stands := range map[string][2]bool{
		diagnostics.CodeMultimodal:       {false, false},
		diagnostics.CodeDivergences:      {false, false},
		diagnostics.CodeInfiniteVariance: {false, true},
		diagnostics.CodeOneWorker:        {true, true},
	} {
		plan := *sound.Plan
		plan.Pilot.Warnings = []diagnostics.Warning{{Code: code}}
		res := mustEstimate(t, known.Skewed(1), umcmc.Options{Seed: 1, Replicas: 100, Plan: &plan})
		assert.Equal(t, stands[1], res.BurnIn != nil, code)
		res.BurnIn = sound.BurnIn // as in a result that an older version saved
		assert.Equal(t, stands, [2]bool{strings.Contains(res.String(), "unbiased"), strings.Contains(res.String(), "total variation")}, code)
	}
}

// With and without the control variates that correct them.
func TestQuantileErrorsAreCalibrated(t *testing.T) {
	exact := [3]float64{math.Log(-math.Log(0.95)), math.Log(math.Ln2), math.Log(-math.Log(0.05))}
	for _, controlled := range []bool{false, true} {
		var squares []float64
		for seed := range max(12, manySeeds()) {
			o := umcmc.Options{Seed: seed, Precision: 0.02, Workers: 1, Tuning: tune.Overrides{ControlVariates: &controlled}}
			e, sum := mustEstimate(t, known.Skewed(1), o).Estimates[0], 0.0
			for i, q := range [3][2]float64{{e.Q05, e.Q05SE}, {e.Q50, e.Q50SE}, {e.Q95, e.Q95SE}} {
				z := (q[0] - exact[i]) / q[1]
				sum += z * z / 3
			}
			squares = append(squares, sum)
		}
		// The errors choose digits, so a factor of 2 is what matters.
		assert.InDelta(t, 0, math.Log2(stat.Mean(squares, nil))/2, 1, "controlled: %v", controlled)
	}
}
