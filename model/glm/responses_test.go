package glm

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/warning"
)

// law is the part of gonum's distributions that a continuous response needs.
type law interface {
	LogProb(y float64) float64
	CDF(y float64) float64
	Survival(y float64) float64
}

// row is the log likelihood of row i, if it counts once, as the manual states it.
func (v variant) row(s sample, i int, eta float64, theta map[string]float64) float64 {
	y, mu := s.numbers["y"][i], math.Exp(eta)
	var l law
	switch v.family {
	case Gaussian:
		l = distuv.Normal{Mu: eta, Sigma: cmp.Or(theta["sigma"], s.numbers["s"][i])}
	case Student:
		l = distuv.StudentsT{Mu: eta, Sigma: theta["sigma"], Nu: theta["nu"]}
	case GammaLog:
		l = distuv.Gamma{Alpha: theta["shape"], Beta: theta["shape"] / mu}
	case LogGaussian:
		l = distuv.LogNormal{Mu: eta, Sigma: theta["sigma"]}
	case Weibull:
		l = distuv.Weibull{Lambda: mu, K: theta["shape"]}
	case BetaLogit:
		l = distuv.Beta{Alpha: expit(eta) * theta["phi"], Beta: expit(-eta) * theta["phi"]}
	case Binomial:
		return distuv.Binomial{N: y + s.numbers["no"][i], P: v.probability(eta)}.LogProb(y)
	case Ordered:
		cuts, k := cutpoints(theta), slices.Index(ratings, y)
		if v.link == CLogLog { // the upper tail is too thin for a difference of probabilities
			return -math.Exp(cuts[k]-eta) + math.Log(-math.Expm1(math.Exp(cuts[k]-eta)-math.Exp(cuts[k+1]-eta)))
		}
		return math.Log(v.probability(cuts[k+1]-eta) - v.probability(cuts[k]-eta))
	default:
		logp := distuv.Poisson{Lambda: mu}.LogProb(y)
		if size, ok := theta["reciprocal_dispersion"]; ok { // Bayes' rule for a rate with a gamma prior
			logp += distuv.Gamma{Alpha: size, Beta: size / mu}.LogProb(mu) - distuv.Gamma{Alpha: size + y, Beta: size/mu + 1}.LogProb(mu)
		}
		if y == 0 {
			return math.Log(theta["zi"] + (1-theta["zi"])*math.Exp(logp))
		}
		return math.Log(1-theta["zi"]) + logp
	}
	switch side := s.numbers["c"][i]; {
	case side == 0 || !strings.Contains(v.left, "cens"):
		return l.LogProb(y)
	case side > 0:
		return math.Log(l.Survival(y))
	}
	return math.Log(l.CDF(y))
}

// cutpoints returns them between two infinities.
func cutpoints(theta map[string]float64) []float64 {
	cuts := []float64{math.Inf(-1)}
	for k := 1; k < len(ratings); k++ {
		cuts = append(cuts, theta[fmt.Sprint(ratings[k-1], "|", ratings[k])])
	}
	return append(cuts, math.Inf(1))
}

func linearPredictor(s sample, i int, theta map[string]float64) float64 {
	return theta["(Intercept)"] + theta["a"]*s.numbers["a"][i] + s.numbers["o"][i] + theta["school["+s.text["school"][i]+"]"]
}

// The priors are given, since the defaults depend on the data in ways that other tests check.
func TestNormalizedDensityOfLaterResponses(t *testing.T) {
	given := map[string]struct {
		prior Prior
		law   logProber
	}{
		"(Intercept)": {Normal(1, 4), distuv.Normal{Mu: 1, Sigma: 4}}, "a": {Normal(0, 2), distuv.Normal{Sigma: 2}},
		"sigma": {Gamma(2, 1), distuv.Gamma{Alpha: 2, Beta: 1}}, "shape": {Gamma(2, 1), distuv.Gamma{Alpha: 2, Beta: 1}},
		"phi": {Prior{}, distuv.LogNormal{Mu: 2, Sigma: 3}}, "zi": {Beta(2, 5), distuv.Beta{Alpha: 2, Beta: 5}},
		"reciprocal_dispersion": {Prior{}, distuv.Exponential{Rate: 1}}, "sd(school)": {Exponential(2), distuv.Exponential{Rate: 2}},
	}
	onEachPath(t, func(t *testing.T) {
		for _, v := range laterVariants {
			s, weights := v.simulate(60, 1), slices.Repeat([]float64{1}, 60)
			if strings.Contains(v.left, "weights") {
				weights = s.numbers["w"]
			}
			const right = "a + offset(o) + (1 | school)"
			settings := Settings{Family: v.family, Link: v.link, GroupEffects: true, Priors: Priors{}}
			for _, name := range v.model(t, s, right).Names() {
				if g, ok := given[name]; ok {
					settings.Priors[name] = g.prior
				}
			}
			t.Run(fmt.Sprint(v), func(t *testing.T) {
				checkJoint(t, s.model(t, v.left+" ~ "+right, settings), func(theta map[string]float64) (sum float64) {
					atMeans := theta["a"] * stat.Mean(s.numbers["a"], weights)
					for name, value := range theta {
						switch g, ok := given[name]; {
						case name == "(Intercept)":
							sum += g.law.LogProb(value + atMeans)
						case ok:
							sum += g.law.LogProb(value)
						case strings.HasPrefix(name, "school["):
							sum += distuv.Normal{Sigma: theta["sd(school)"]}.LogProb(value)
						}
					}
					if v.family == Ordered {
						sum += v.cutpointPrior(cutpoints(theta), atMeans)
					}
					for i, weight := range weights {
						sum += weight * v.row(s, i, linearPredictor(s, i, theta), theta)
					}
					return sum
				})
			})
		}
	})
}

func TestPointwiseLikelihood(t *testing.T) {
	for _, v := range allVariants {
		s := v.simulate(40, 2)
		b, err := request{Settings: Settings{Family: v.family, Link: v.link}, data: s.data(t), formula: v.left + " ~ a + offset(o)"}.posterior()
		require.NoError(t, err)
		x, values := point(b.dim, 1), make([]float64, b.dim)
		b.Constrain(values, x)
		theta, own := reported(b.Model, x), values[slices.Index(b.names, "a")+1:]
		for i := range 40 {
			eta := linearPredictor(s, i, theta)
			require.InDelta(t, v.row(s, i, eta, theta), b.response.LogDensity(i, eta, own), 1e-9, v)
		}
	}
}

// A row of weight 3 is three rows, for the default priors too.
func TestWeightsRepeatRows(t *testing.T) {
	for _, v := range allVariants {
		few, many := v.simulate(36, 3), sample{map[string][]float64{}, map[string][]string{}}
		few.numbers["w"][7] = 0
		for i, weight := range few.numbers["w"] {
			for name, x := range few.numbers {
				many.numbers[name] = append(many.numbers[name], slices.Repeat(x[i:i+1], int(weight))...)
			}
			many.text["school"] = append(many.text["school"], slices.Repeat(few.text["school"][i:i+1], int(weight))...)
		}
		plain, weighted := v, v
		plain.left = strings.NewReplacer(" | weights(w)", "", " + weights(w)", "").Replace(v.left)
		weighted.left = plain.left + map[bool]string{true: " + ", false: " | "}[strings.Contains(plain.left, "|")] + "weights(w)"
		for _, right := range []string{"a + b", "a + (o | school)"} {
			want, got := plain.model(t, many, right), weighted.model(t, few, right)
			x, grad := point(want.Dim(), 1), make([]float64, want.Dim())
			require.InEpsilon(t, want.LogProb(x)+optional.Omitted(want), got.LogProbGrad(grad, x)+optional.Omitted(got), 1e-8, "%v %s", v, right)
			require.InDeltaMapValues(t, reported(want, x), reported(got, x), 1e-6, "%v %s", v, right)
			checkGradient(t, got, x)
		}
	}
}

// The map of a short table and the term that is integrated out both rest on the weights.
func TestGaussianShortcutsWithWeights(t *testing.T) {
	v := variant{Gaussian, Identity, "y | weights(w/4)"}
	s := v.simulate(12, 1)
	m := v.model(t, s, "a + b")
	require.NotNil(t, m.wide)
	x, grad := point(m.Dim(), 1), make([]float64, m.Dim())
	m.LogProbGrad(grad, x)
	for i, z := range x[:m.layout.Aux] {
		require.InDelta(t, -z, grad[i], 1e-8)
	}

	const formula = "y | weights(w) ~ a + (1 | school)"
	short, _ := bijection.Offered(s.model(t, formula, Settings{}))
	full, _ := bijection.Offered(s.model(t, formula, Settings{GroupEffects: true}))
	u, slopes := point(full.Dim(), 1), make([]float64, full.Dim())
	full.LogProbGrad(slopes, u)
	require.Equal(t, short.Dim()+4, full.Dim())
	for i := short.Dim(); i < full.Dim(); i++ {
		require.InDelta(t, -u[i], slopes[i], 1e-8)
	}
}

// Nine in ten values are cut at one limit, so their own spread is a fifth of the true one.
func TestDefaultPriorsSeeThroughCensoring(t *testing.T) {
	s := sample{numbers: map[string][]float64{}}
	for i := range 2000 {
		y := distuv.Normal{Mu: 100, Sigma: 10}.Quantile((float64(i) + 0.5) / 2000)
		s.numbers["y"] = append(s.numbers["y"], min(y, 87))
	}
	intercept := s.model(t, "y | cens(y == 87) ~ 1", Settings{}).prior.Parameters[0].Prior
	assert.InDelta(t, 100, intercept.Args[0], 0.5)
	assert.InDelta(t, 25, intercept.Args[1], 1)
}

func TestAGroupWithoutEventsIsSeparated(t *testing.T) {
	m, err := fromText(t, "t,d,g 3,1,a 5,1,a 9,0,a 4,1,a 7,0,b 8,0,b", "Surv(t, d) ~ g", Settings{Family: Weibull})
	require.NoError(t, err)
	assert.Equal(t, warning.CodeSeparation, m.Warnings()[0].Code)
}
