package glm

import (
	"context"
	"fmt"
	"maps"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model/glm/internal/link"
)

// advised returns the model that a conflict's message tells the user to fit.
func advised(t *testing.T, data *Data, formula string, family Family) *Model {
	t.Helper()
	m, err := New(data, formula, Settings{Family: family})
	require.NoError(t, err)
	message, settings := conflictOf(m), Settings{Family: family}
	require.NotEmpty(t, message, formula)
	if other := regexp.MustCompile(`--formula '([^']*)'`).FindStringSubmatch(message); other != nil {
		formula = other[1]
	}
	if strings.Contains(message, "--prior") {
		settings.Priors = pasted(t, message)
	}
	m, err = New(data, formula, settings)
	require.NoError(t, err)
	require.Empty(t, conflictOf(m), message)
	return m
}

func caseData(t *testing.T, file string) *Data {
	data, err := ReadFile("testdata/" + file + ".csv")
	require.NoError(t, err)
	return data
}

// The default gives the slope an sd of 0.041, and lme4 0.056.
func TestAdviceRestoresTheSDOfASlope(t *testing.T) {
	data := caseData(t, "uncentered-slope")
	_, sd := estimate(t, advised(t, data, "y ~ x + (x | g)", Gaussian))
	assert.InEpsilon(t, 0.064, sd["x"], 0.05)

	const length = 37.42 // of x less its mean, which poly() divides by
	_, sd = estimate(t, advised(t, data, "y ~ poly(x, 1) + (poly(x, 1) | g)", Gaussian))
	assert.InEpsilon(t, 0.064, sd["poly(x, 1)"]/length, 0.1)
}

func TestAdviceForAYearIsToCenterIt(t *testing.T) {
	mean, _ := estimate(t, advised(t, caseData(t, "year-advice"), "n ~ year + (year | g)", Poisson))
	assert.InEpsilon(t, 0.023, mean["sd(I(year - 2006)|g)"], 0.1)

	widened := Settings{Family: Poisson, Priors: Priors{"sd(g)": Normal(0, 10), "sd(year|g)": Normal(0, 0.01)}}
	assert.Contains(t, conflictOf(fromCase(t, "year-advice", "n ~ year + (year | g)", widened)), "lkj(1) overrules", "wider sds are no cure")
}

// Centered slopes in small units need wider priors as well.
func TestAdviceMayBothCenterAndWiden(t *testing.T) {
	m := advised(t, caseData(t, "uncentered-slope"), "y ~ I(x/1000) + (I(x/1000) | g)", Gaussian)
	_, sd := estimate(t, m)
	assert.InEpsilon(t, 64, sd["I(x/1000)"], 0.1)
}

// The posterior has one mode where the prior holds sd(g) near zero, and one where the data have it.
// Given the variances the rest is normal, so a sum over a grid of those gives the exact means.
func TestASlopeFarFromZeroIsCheapAndRight(t *testing.T) {
	m := fromCase(t, "uncentered-slow", "y ~ age + (age | g)", Settings{})
	res, err := umcmc.Estimate(context.Background(), m, umcmc.Options{Seed: 1, Precision: 0.03})
	require.NoError(t, err)
	assert.Less(t, res.Evaluations, int64(40_000))
	for i, want := range map[int]float64{2: 1.3453, 3: 1.7692, 4: 0.050201} { // from testdata/uncentered-slow.R
		testkit.Within(t, res.Estimates[i].Name, want, res.Estimates[i].Mean, res.Estimates[i].SE)
	}
}

func TestGroupsWithAsManyColumnsAsRowsAreCheap(t *testing.T) {
	m := fromCase(t, "wide-groups", "score ~ arm + age + date + (1 | clinic)", Settings{})
	res, err := umcmc.Estimate(context.Background(), m, umcmc.Options{Seed: 1, Precision: 0.1})
	require.NoError(t, err)
	assert.Less(t, res.Evaluations, int64(40_000))
}

// Each level here has one row, so the cutpoints must spread far, and even one row's worth of prior pulls them in.
func TestConflictOfTheCutpoints(t *testing.T) {
	rng, s := testkit.Rand(1), sample{numbers: map[string][]float64{}}
	for range 30 {
		x := rng.NormFloat64()
		s.numbers["x"], s.numbers["y"] = append(s.numbers["x"], x), append(s.numbers["y"], 25*x+link.Logit.Noise(rng))
	}
	settings := Settings{Family: Ordered, Priors: Priors{"x": Normal(0, 100)}}
	message := conflictOf(s.model(t, "y ~ x", settings))
	require.Contains(t, message, "cutpoints ~ dirichlet")
	maps.Copy(settings.Priors, pasted(t, message))
	assert.Empty(t, conflictOf(s.model(t, "y ~ x", settings)))
}

// Only the difference of two near twins has a slope that varies, so theirs must have a correlation near -1.
func TestConflictOfTheCorrelations(t *testing.T) {
	rng, s := testkit.Rand(1), sample{map[string][]float64{}, map[string][]string{}}
	for g := range 12 {
		slope := 50 * rng.NormFloat64()
		for range 8 {
			x, gap := rng.NormFloat64(), rng.NormFloat64()/100
			for name, v := range map[string]float64{"x": x, "twin": x + gap, "y": slope*gap + rng.NormFloat64()/2} {
				s.numbers[name] = append(s.numbers[name], v)
			}
			s.text["g"] = append(s.text["g"], fmt.Sprint(g))
		}
	}
	const formula = "y ~ x + twin + (0 + x + twin | g)"
	settings := Settings{Priors: Priors{"sd": LogNormal(0, 5), "coefficients": Normal(0, 1000)}}
	message := conflictOf(s.model(t, formula, settings))
	require.Contains(t, message, "cor(x,twin|g) ~ lkj(1)")
	maps.Copy(settings.Priors, pasted(t, message))
	assert.Empty(t, conflictOf(s.model(t, formula, settings)))
}

func TestNoConflictInOrdinarySlopes(t *testing.T) {
	// The intercept and the factor's three effects are one too many, so the data have no one mode.
	assert.Empty(t, conflictOf(fromCase(t, "double-bar-factor", "y ~ x + f + (f || g)", Settings{})))
	for seed := range uint64(10) {
		rng, s := testkit.Rand(seed), sample{map[string][]float64{}, map[string][]string{}}
		for g := range 8 + 3*seed {
			intercept, slope := rng.NormFloat64(), rng.NormFloat64()/2
			for range 10 {
				x := rng.NormFloat64()
				s.numbers["x"], s.numbers["y"] = append(s.numbers["x"], x), append(s.numbers["y"], intercept+slope*x+rng.NormFloat64())
				s.text["g"] = append(s.text["g"], fmt.Sprint(g))
			}
		}
		assert.Empty(t, conflictOf(s.model(t, "y ~ x + (x | g)", Settings{})), seed)
	}
}
