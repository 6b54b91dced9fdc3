package umcmc_test

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/internal/testkit/stanlike"
)

// normalRun estimates a, b and c, which are independent normals with mean 5 and sd 2.
func normalRun(t *testing.T, seed uint64) *umcmc.Result {
	test := estimator.Function[[]float64]{Names: []string{"a", "b", "c"}, Eval: func(dst, x []float64) { copy(dst, x) }}
	return mustEstimate(t, known.Normal([]float64{5, 5, 5}, []float64{2, 2, 2}, 0), umcmc.Options{Seed: seed, Test: test})
}

// normalDraws returns four stationary autoregressions for normalRun. The draws of b go through
// spoil, while they are standard.
func normalDraws(rng *rand.Rand, phi float64, spoil func(chain int, z float64) float64) *umcmc.Draws {
	const chains, length = 4, 1000
	d := &umcmc.Draws{Names: []string{"a", "b", "c"}, Chains: chains, Values: mat.NewDense(chains*length, 3, nil)}
	for j := range d.Names {
		for chain := range chains {
			z := rng.NormFloat64()
			for i := range length {
				z = phi*z + math.Sqrt(1-phi*phi)*rng.NormFloat64()
				v := z
				if j == 1 && spoil != nil {
					v = spoil(chain, z)
				}
				d.Values.Set(chain*length+i, j, 5+2*v)
			}
		}
	}
	return d
}

func shifted(by float64) func(int, float64) float64 {
	return func(_ int, z float64) float64 { return z + by }
}

func TestSoundDrawsSeldomDiffer(t *testing.T) {
	const fits, each = 5, 12
	differ := map[float64]int{}
	for seed := range uint64(fits) {
		res, rng := normalRun(t, seed), testkit.Rand(seed)
		for _, phi := range []float64{0, 0.95, 0.999} {
			for range each {
				require.NoError(t, res.CheckDraws(t.Context(), normalDraws(rng, phi, nil)))
				require.True(t, res.Check.Judged)
				if res.Check.Differs {
					differ[phi]++
				}
			}
		}
	}
	for phi, count := range differ {
		assert.LessOrEqual(t, float64(count), 0.05*fits*each+4*math.Sqrt(0.05*0.95*fits*each), "autocorrelation %v", phi)
	}
}

// An event of probability 0.023 has 90 visits in 4,000 independent draws. A slow chain may well
// pay only 20 short ones, and nothing but the other quantities shows that it is slow.
func TestARareEventIsJudgedByHowSlowTheChainIs(t *testing.T) {
	test := estimator.Function[[]float64]{Names: []string{"a", "b"}, Eval: func(dst, x []float64) {
		dst[0], dst[1] = 5+2*x[0], max(0, math.Copysign(1, x[1]-2))
	}}
	res := mustEstimate(t, known.Normal([]float64{0, 0}, []float64{1, 1}, 0), umcmc.Options{Seed: 1, Test: test})
	for phi, differs := range map[float64]bool{0: true, 0.99: false} {
		d := normalDraws(testkit.Rand(1), phi, nil)
		d.Values.SetCol(1, slices.Repeat(append(make([]float64, 199), 1), 20))
		require.NoError(t, res.CheckDraws(t.Context(), d))
		assert.Equal(t, differs, res.Check.Differs, "autocorrelation %v: %v", phi, res.Check)
	}
}

func TestFaultsInDrawsAreCaught(t *testing.T) {
	res := normalRun(t, 1)
	for figure, spoil := range map[string]func(int, float64) float64{
		"mean":         shifted(0.15),
		"sd":           func(_ int, z float64) float64 { return 0.85 * z },
		"5% quantile":  func(_ int, z float64) float64 { return max(z, -1.3) },
		"95% quantile": func(_ int, z float64) float64 { return min(z, 1.3) },
	} {
		require.NoError(t, res.CheckDraws(t.Context(), normalDraws(testkit.Rand(1), 0, spoil)))
		worst := res.Check.Quantities[0]
		assert.Equal(t, "b", worst.Name, figure)
		score := map[string]float64{"mean": worst.Mean.Score, "sd": worst.SD.Score, "5% quantile": worst.Q05.Score, "95% quantile": worst.Q95.Score}
		assert.Greater(t, score[figure], 1.0, figure)
		assert.Less(t, worst.RHat, 1.01, "which cannot see it")
		require.Equal(t, []string{diagnostics.CodeDrawsDiffer}, warningCodes(res), "one check replaces another")
		assert.Contains(t, res.Warnings[0].Message, "Another prior")
	}
}

func TestCheckSaysByHowMuch(t *testing.T) {
	res := normalRun(t, 1)
	require.NoError(t, res.CheckDraws(t.Context(), normalDraws(testkit.Rand(1), 0, shifted(0.5))))
	b := res.Check.Quantities[0]
	testkit.Within(t, "the gap", 0.5, b.Mean.Gap, math.Hypot(1/math.Sqrt(4000), res.Estimates[1].SE/2))
	testkit.Within(t, "their mean", 6, b.Mean.Theirs, 2/math.Sqrt(4000))
	assert.Greater(t, b.MaxBias, 0.5)
	assert.Regexp(t, `(?s)\nb +\+0\.[45]\d\*.*the mean of "b" is [56]\.\d+ where ours is [45]\.\d+ \(\+0\.[45]\d sd\)`, res.String())

	// The bias that is ruled out follows the effective size, which is 4,000/39 here.
	require.NoError(t, res.CheckDraws(t.Context(), normalDraws(testkit.Rand(1), 0.95, nil)))
	var margins []float64
	for _, q := range res.Check.Quantities {
		margins = append(margins, (q.MaxBias-math.Abs(q.Mean.Gap))*math.Sqrt(4000.0/39))
	}
	assert.InDelta(t, 3.5, slices.Min(margins), 1, "in standard errors")
}

// Their effective size is next to nothing, but no sound chain is so wide and so far off.
func TestChainsThatDisagreeOrNeverMoveAreCaught(t *testing.T) {
	res := normalRun(t, 1)
	for name, spoil := range map[string]func(int, float64) float64{
		"one chain elsewhere": func(chain int, z float64) float64 { return z + 4*float64(chain/3) },
		"all at one point":    func(int, float64) float64 { return 0.1 },
	} {
		require.NoError(t, res.CheckDraws(t.Context(), normalDraws(testkit.Rand(1), 0, spoil)))
		assert.True(t, res.Check.Quantities[0].Differs, name)
	}
	require.NoError(t, res.CheckDraws(t.Context(), normalDraws(testkit.Rand(1), 0, func(chain int, _ float64) float64 { return float64(chain) / 4 })))
	assert.Contains(t, res.Check.String(), "R-hat is above 1.01 for b")
	var back umcmc.Result
	require.NoError(t, json.Unmarshal([]byte(jsonOf(t, res)), &back))
	assert.Equal(t, res.Check.String(), back.Check.String())
}

func TestADoubtfulRunCannotJudge(t *testing.T) {
	sound, d := normalRun(t, 1), normalDraws(testkit.Rand(1), 0, shifted(1))
	for name, spoil := range map[string]func(*umcmc.Result){
		"partial":    func(r *umcmc.Result) { r.Partial = true },
		"multimodal": func(r *umcmc.Result) { r.Warnings = []diagnostics.Warning{{Code: diagnostics.CodeMultimodal}} },
		"the row": func(r *umcmc.Result) {
			r.Warnings = []diagnostics.Warning{{Code: diagnostics.CodeInfiniteVariance}}
			r.Estimates[1].Doubts = diagnostics.CodeInfiniteVariance
		},
	} {
		res := *sound
		res.Estimates = slices.Clone(res.Estimates)
		spoil(&res)
		require.NoError(t, res.CheckDraws(t.Context(), d))
		assert.Equal(t, name == "the row", res.Check.Judged, name)
		assert.NotContains(t, res.Check.String(), `"b"`, name)
		assert.Contains(t, res.Check.String(), "We cannot judge", name)
	}
}

func TestCheckListsWhatItLeavesOut(t *testing.T) {
	res, d := normalRun(t, 1), normalDraws(testkit.Rand(1), 0, nil)
	d.Names[0] = "other"
	d.Values.Set(7, 2, math.Inf(1))
	require.NoError(t, res.CheckDraws(t.Context(), d))
	assert.Equal(t, [][]string{{"other"}, {"a"}, {"c"}}, [][]string{res.Check.Unmatched, res.Check.Absent, res.Check.Skipped})
	assert.Len(t, res.Check.Quantities, 1)

	var summary umcmc.Result
	require.NoError(t, json.Unmarshal([]byte(jsonOf(t, res)), &summary))
	for want, err := range map[string]error{
		"nil":                res.CheckDraws(t.Context(), nil),
		"3 equal chains":     res.CheckDraws(t.Context(), &umcmc.Draws{Names: d.Names, Chains: 3, Values: d.Values}),
		"at least 10":        res.CheckDraws(t.Context(), &umcmc.Draws{Names: d.Names, Chains: 1000, Values: d.Values}),
		"no name":            res.CheckDraws(t.Context(), &umcmc.Draws{Names: []string{"x", "y", "z"}, Chains: 4, Values: d.Values}),
		"cannot be compared": res.CheckDraws(t.Context(), &umcmc.Draws{Names: []string{"x", "y", "c"}, Chains: 4, Values: d.Values}),
		"only its summary":   summary.CheckDraws(t.Context(), d),
	} {
		require.ErrorIs(t, err, umcmc.ErrInvalid, want)
		assert.ErrorContains(t, err, want)
	}
}

// Nearly every run of this length is caught, so two of three ask for no luck.
func TestNUTSIsCaughtMissingTheNeck(t *testing.T) {
	p, err := posteriors.Load(testkit.Reference(t, posteriors.Folder), "eight_schools_centered")
	require.NoError(t, err)
	res := mustEstimate(t, p.Target, umcmc.Options{Seed: 1})
	caught := 0
	for seed := range uint64(3) {
		chains, err := stanlike.Run(t.Context(), p.Target, stanlike.Settings{Seed: seed, Draws: 6000})
		require.NoError(t, err)
		require.NoError(t, res.CheckDraws(t.Context(), &umcmc.Draws{Names: p.Target.Names(), Chains: len(chains), Values: stanlike.Stack(chains)}))
		worst := res.Check.Quantities[0]
		if worst.Name == "tau" && worst.Differs && worst.Q05.Gap > 0 {
			caught++
		}
	}
	assert.GreaterOrEqual(t, caught, 2)
}
