package glm

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// drawsAt returns outcomes at points that differ from x only by rounding, so at one set of parameters.
func drawsAt(m *Model, x []float64, count int, names ...string) [][]float64 {
	all, values, at := m.Names(), make([]float64, len(m.Names())), slices.Clone(x)
	draws := make([][]float64, len(names))
	for range count {
		at[0] = math.Nextafter(at[0], math.Inf(1))
		m.Constrain(values, at)
		for k, name := range names {
			draws[k] = append(draws[k], values[slices.Index(all, name)])
		}
	}
	return draws
}

// The density that judges the draws is the one that responses_test.go writes from the manual.
func TestOutcomesFollowTheLikelihood(t *testing.T) {
	for _, v := range allVariants {
		t.Run(fmt.Sprint(v), func(t *testing.T) {
			s := v.simulate(40, 1)
			settings := Settings{Family: v.family, Link: v.link, Predict: textData(t, "a,o,y,no,s 55,0.2,2,5,3"), Outcomes: true}
			m := s.model(t, v.left+" ~ a + offset(o)", settings)
			x := point(m.Dim(), 1)
			theta, draws := reported(m, x), drawsAt(m, x, 10_000, "outcome[1]")[0]

			trials := 1.0
			if v.left == withTrials {
				trials = 7
			}
			testkit.MeanWithin(t, "mean", trials*theta["predict[1]"], draws)

			density := func(y float64) float64 {
				row := sample{numbers: map[string][]float64{"y": {y}, "no": {trials - y}, "s": {3}, "c": {0}}}
				return math.Exp(v.row(row, 0, theta["(Intercept)"]+55*theta["a"]+0.2, theta))
			}
			slices.Sort(draws)
			values := slices.Compact(slices.Clone(draws))
			within := func(what string, want, count float64) {
				testkit.Within(t, what, want, count/float64(len(draws)), math.Sqrt(want*(1-want)/float64(len(draws))))
			}
			if discrete := len(values) < len(draws)/2; discrete {
				for _, y := range values[:min(len(values), 12)] {
					first, _ := slices.BinarySearch(draws, y)
					end, _ := slices.BinarySearch(draws, y+0.5)
					within(fmt.Sprint("share of ", y), density(y), float64(end-first))
				}
				return
			}
			for first := 500; first < 9000; first += 3000 {
				within(fmt.Sprint("share from draw ", first), quad.Fixed(density, draws[first], draws[first+3000], 30, nil, 0), 3000)
			}
		})
	}
}

func TestANewGroupDrawsItsEffectsOnce(t *testing.T) {
	rows := textData(t, "class,o,b new,1,-2 new,-1,0.5 other,1,-2 ,1,-2 ,1,-2 class3,1,-2")
	s := simulate(Gaussian, 80, 0.5, 1)
	s.numbers["b"] = point(80, 5)
	m := s.model(t, "y ~ 1 + (o + b | class)", Settings{Predict: rows, Outcomes: true})
	x := point(m.Dim(), 3)
	v := reported(m, x)
	// covariance is that of the new effects' sums in two rows.
	covariance := func(a, b [3]float64) (sum float64) {
		sds := []float64{v["sd(class)"], v["sd(o|class)"], v["sd(b|class)"]}
		r01, r02, r12 := v["cor((Intercept),o|class)"], v["cor((Intercept),b|class)"], v["cor(o,b|class)"]
		for jk, r := range []float64{1, r01, r02, r01, 1, r12, r02, r12, 1} {
			sum += a[jk/3] * sds[jk/3] * r * sds[jk%3] * b[jk%3]
		}
		return sum
	}
	first, second, noise := [3]float64{1, 1, -2}, [3]float64{1, -1, 0.5}, v["sigma"]*v["sigma"]
	draws := drawsAt(m, x, 20_000, "outcome[1]", "outcome[2]", "outcome[3]", "outcome[4]", "outcome[5]", "outcome[6]")
	for i, d := range draws {
		floats.AddConst(-v[fmt.Sprint("predict[", i+1, "]")], d)
	}
	for pair, want := range map[[2]int]float64{
		{0, 0}: covariance(first, first) + noise, {1, 1}: covariance(second, second) + noise, {0, 1}: covariance(first, second),
		{0, 2}: 0, {3, 4}: 0, {5, 5}: noise,
	} {
		testkit.MeanWithin(t, fmt.Sprint(pair), want, floats.MulTo(make([]float64, 20_000), draws[pair[0]], draws[pair[1]]))
	}
}

// Under flat priors, a new observation has Student's t distribution around the mean of the data.
func TestOutcomeOfAWholeFit(t *testing.T) {
	y := point(12, 1)
	flat := Priors{"intercept": Normal(0, 1e4), "sigma": LogNormal(0, 100)}
	m := sample{numbers: map[string][]float64{"y": y}}.model(t, "y ~ 1", Settings{Priors: flat, Predict: textData(t, "z 1"), Outcomes: true})
	mean, sd := stat.MeanStdDev(y, nil)
	exact := distuv.StudentsT{Mu: mean, Sigma: sd * math.Sqrt(1+1.0/12), Nu: 11}
	within := umcmc.Derived{Name: "within", Expr: fmt.Sprintf("outcome[1] > %v & outcome[1] < %v", exact.Quantile(0.05), exact.Quantile(0.95))}
	res, err := umcmc.Estimate(context.Background(), m, umcmc.Options{Seed: 1, Precision: 0.02, Derive: []umcmc.Derived{within}})
	require.NoError(t, err)
	outcome, share := res.Estimates[3], res.Estimates[4]
	testkit.Within(t, outcome.Name, mean, outcome.Mean, outcome.SE)
	testkit.Within(t, share.Name, 0.9, share.Mean, share.SE)
}

func TestOutcomesNeedWhatTheirRowsAreGiven(t *testing.T) {
	build := func(formula, rows string) (*Model, error) {
		settings := Settings{Outcomes: true, Predict: textData(t, rows)}
		if strings.HasPrefix(formula, "cbind") {
			settings.Family = Binomial
		}
		return fromText(t, "s,n,x 1,4,1 2,5,2 4,6,4", formula, settings)
	}
	m, err := build("cbind(s, n - s) ~ x", "x,n 1,1000 1,0")
	require.NoError(t, err)
	v := reported(m, []float64{0.1, 0.2})
	assert.InDelta(t, 1000*v["predict[1]"], v["outcome[1]"], 64)
	assert.Zero(t, v["outcome[2]"])

	_, err = build("cbind(s, n - s) ~ x", "x 1")
	assert.ErrorContains(t, err, "an outcome needs its number of trials, n")
	_, err = build("cbind(s, n - s) ~ x", "x,n 1,2.5")
	assert.ErrorContains(t, err, "line 2: an outcome needs its number of trials, but n is 2.5")
	_, err = build("s | se(n) ~ x", "x,n 1,NA 2,1")
	assert.ErrorContains(t, err, "its standard error")
	_, err = fromText(t, "y 1 2", "y ~ 1", Settings{Outcomes: true})
	assert.ErrorIs(t, err, invalid.Err)
}
