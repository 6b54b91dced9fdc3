package umcmc_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/testkit"
)

// namedNormals are independent, with means 0, 1, 2, ... and standard deviation 1/2.
type namedNormals []string

func (n namedNormals) Dim() int        { return len(n) }
func (n namedNormals) Names() []string { return n }
func (namedNormals) Smooth() bool      { return true }

func (n namedNormals) LogProb(x []float64) float64 { return n.LogProbGrad(make([]float64, len(x)), x) }

func (namedNormals) LogProbGrad(grad, x []float64) (sum float64) {
	for i, v := range x {
		grad[i] = -4 * (v - float64(i))
		sum -= grad[i] * grad[i] / 8
	}
	return sum
}

func parseDerived(t *testing.T, texts ...string) (all []umcmc.Derived) {
	t.Helper()
	for _, text := range texts {
		d, err := umcmc.ParseDerived(text)
		require.NoError(t, err)
		all = append(all, d)
	}
	return all
}

func TestDerivedQuantities(t *testing.T) {
	res := mustEstimate(t, namedNormals{"(Intercept)", "armt", "b[1,2]"}, umcmc.Options{Seed: 1, Derive: parseDerived(t,
		"ratio=exp(armt)", "better = armt>0.5", "both=better & b[1, 2] - armt >= 1", "size=abs(`(Intercept)`)", "p=plogis(armt - 1)")})
	phi := distuv.UnitNormal.CDF
	var both float64
	for a := 0.5005; a < 5; a += 0.001 {
		both += 0.001 * distuv.Normal{Mu: 1, Sigma: 0.5}.Prob(a) * phi(2*(1-a))
	}
	for i, want := range []float64{math.Exp(1.125), phi(1), both, math.Sqrt(0.5 / math.Pi), 0.5} {
		e := res.Estimates[3+i]
		testkit.Within(t, e.Name, want, e.Mean, e.SE)
		assert.Less(t, e.SE, 0.015*e.SD, e.Name)
	}
	assert.Contains(t, res.Model, "derived both: better & b[1,2] - armt >= 1")
	assert.Empty(t, res.Warnings)
}

func TestDerivedQuantityWithoutAValue(t *testing.T) {
	res := mustEstimate(t, namedNormals{"a"}, umcmc.Options{Seed: 1, Precision: 0.03, Derive: parseDerived(t, "root=sqrt(a)")})
	assert.Contains(t, warningCodes(res), "non-finite")
	assert.InDelta(t, 0.5, res.Estimates[1].NonFinite, 0.08)
}

func TestDerivedQuantityOfACut(t *testing.T) {
	res, err := umcmc.Cut(t.Context(), umcmc.Modules{
		Names: []string{"first"}, Draw: func(params []float64, rng *rand.Rand) { params[0] = 2 + rng.NormFloat64() },
		Second: func([]float64) (umcmc.Target, error) { return namedNormals{"a", "b"}, nil },
	}, umcmc.Options{Seed: 1, Precision: 0.05, Derive: parseDerived(t, "product=first^2 * b")})
	require.NoError(t, err)
	testkit.Within(t, "product", 5, res.Estimates[3].Mean, res.Estimates[3].SE)
}

func TestDerivedQuantitiesInAFolder(t *testing.T) {
	target, dir := namedNormals{"a", "b"}, t.TempDir()
	options := func(dir string, replicas int, text string) umcmc.Options {
		return umcmc.Options{Seed: 1, Dir: dir, Replicas: replicas, Derive: parseDerived(t, text)}
	}
	mustEstimate(t, target, options(dir, 4, "far=b-a>2"))
	extended := jsonOf(t, mustEstimate(t, target, options(dir, 8, "far = `b` - a > 2.0")))
	assert.Equal(t, jsonOf(t, mustEstimate(t, target, options("", 8, "far=b-a>2"))), extended)
	merged, err := umcmc.Summary(t.Context(), dir)
	require.NoError(t, err)
	assert.Equal(t, extended, jsonOf(t, merged))

	// No probe could tell these two apart.
	_, err = umcmc.Estimate(t.Context(), target, options(dir, 8, "far=b-a>2.0001"))
	var mismatch *umcmc.MismatchError
	require.ErrorAs(t, err, &mismatch)
	assert.ErrorContains(t, err, "b - a > 2.0001")
}

func TestMistakesInDerivedQuantities(t *testing.T) {
	target := namedNormals{"(Intercept)", "x", "log(x)", "x:armt", "age18-25", "sd(x|g)", "twin", "twin"}
	// The sign § marks the place.
	for marked, want := range map[string]string{
		"x + §z":              "no quantity \"z\"; there are `(Intercept)`, x, `log(x)`",
		"§X":                  "did you mean x?",
		"exp(§Intercept + 1)": "did you mean `(Intercept)`?",
		"exp(§(Intercept))":   "needs back quotes: `(Intercept)`",
		"2 * §x:armt":         "needs back quotes: `x:armt`",
		"x > §age18-25":       "needs back quotes: `age18-25`",
		"§sd(x|g)^2":          "needs back quotes: `sd(x|g)`",
		"§log(x)":             "`log(x)`",
		"§d + 1":              `no quantity "d"`,
		"§twin":               "two quantities",
		"§mean(x)":            "mean() goes over an array",
		"0 < x §< 1":          "do not chain",
		"x §= 1":              "expected an operator",
		"x > §'a'":            "not text",
		"x >§":                "expression for d ends",
		"exp(x, §2)":          "the form is exp(x)",
	} {
		_, err := umcmc.Plan(t.Context(), target, umcmc.Options{Derive: []umcmc.Derived{{Name: "d", Expr: strings.ReplaceAll(marked, "§", "")}}})
		var at *expr.Error
		require.ErrorAs(t, err, &at, marked)
		require.ErrorIs(t, err, umcmc.ErrInvalid)
		assert.ErrorContains(t, err, want)
		assert.Equal(t, strings.Index(marked, "§"), at.Offset, marked)
	}
	_, err := umcmc.Plan(t.Context(), target, umcmc.Options{Derive: parseDerived(t, "x=1")})
	require.ErrorContains(t, err, "already a quantity")
	for _, text := range []string{"exp(x)", "=x", "x >= 0", "x == 0", "x != 0"} {
		_, err := umcmc.ParseDerived(text)
		assert.ErrorContains(t, err, "NAME=EXPR", text)
	}
}

func TestManyQuantitiesGoWithoutControlVariates(t *testing.T) {
	var many []umcmc.Derived
	for i := range 520 {
		many = append(many, umcmc.Derived{Name: fmt.Sprint("q", i), Expr: fmt.Sprint("a + ", i)})
	}
	for count, controlled := range map[int]bool{5: true, len(many): false} {
		plan, err := umcmc.Plan(t.Context(), namedNormals{"a"}, umcmc.Options{Seed: 1, Derive: many[:count]})
		require.NoError(t, err)
		assert.Equal(t, controlled, plan.Design.Variates != nil, count)
	}
}
