package glm

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/climb"
)

// variant is a family and a link, with the left side of its formulas.
type variant struct {
	family Family
	link   Link
	left   string
}

const withTrials = "cbind(y, no)"

var variants = []variant{
	{Gaussian, Identity, "y"}, {Binomial, Logit, "y"}, {Poisson, Log, "y"}, {NegBinomial, Log, "y"},
	{Binomial, Probit, "y"}, {Student, Identity, "y"}, {GammaLog, Log, "y"}, {Ordered, Logit, "y"},
	{Binomial, Logit, withTrials}, {Binomial, Probit, withTrials},
}

// laterVariants have a density test of their own, in responses_test.go.
var laterVariants = []variant{
	{Binomial, CLogLog, withTrials}, {Ordered, Probit, "y"}, {Ordered, CLogLog, "y | weights(w)"},
	{Gaussian, Identity, "y | cens(c)"}, {Gaussian, Identity, "y | se(s) + cens(c) + weights(w)"},
	{LogGaussian, Log, "y"}, {LogGaussian, Log, "y | cens(c)"}, {Weibull, Log, "y | cens(c) + weights(w)"}, {BetaLogit, Logit, "y"},
	{ZeroInflatedPoisson, Log, "y"}, {ZeroInflatedNegBinomial, Log, "y | weights(w)"},
}

var allVariants = slices.Concat(variants, laterVariants)

var ratings = []float64{1, 2, 3, 5, 10}

func expit(x float64) float64 { return 1 / (1 + math.Exp(-x)) }

func (v variant) probability(eta float64) float64 {
	switch v.link {
	case Probit:
		return distuv.UnitNormal.CDF(eta)
	case CLogLog:
		return -math.Expm1(-math.Exp(eta))
	}
	return expit(eta)
}

// cutpointPrior is the default's log density, for cutpoints between two infinities.
func (v variant) cutpointPrior(cuts []float64, atMeans float64) (sum float64) {
	var chances []float64
	for k := 1; k < len(cuts); k++ {
		chances = append(chances, v.probability(cuts[k]-atMeans)-v.probability(cuts[k-1]-atMeans))
		if k > 1 {
			sum += math.Log(fd.Derivative(v.probability, cuts[k-1]-atMeans, &fd.Settings{Formula: fd.Central, Step: 1e-4}))
		}
	}
	return sum + distmv.NewDirichlet(slices.Repeat([]float64{1 / float64(len(chances))}, len(chances)), nil).LogProb(chances)
}

// simulate draws the variant's response around the Gaussian one of a sample.
func (v variant) simulate(rows int, seed uint64) sample {
	s, rng := simulate(Gaussian, rows, 0.5, seed), testkit.Rand(seed+100)
	y, no := s.numbers["y"], make([]float64, rows)
	s.numbers["no"] = no
	for i := range y {
		switch eta := y[i]/14 - 0.3; v.family {
		case Binomial:
			trials := 1
			if v.left == withTrials {
				trials = rng.IntN(9)
			}
			for y[i] = 0; trials > 0; trials-- {
				if rng.Float64() < v.probability(eta) {
					y[i]++
				} else {
					no[i]++
				}
			}
		case Poisson, NegBinomial:
			y[i] = distuv.Poisson{Lambda: 8 * math.Exp(eta), Src: rng}.Rand()
		case ZeroInflatedPoisson, ZeroInflatedNegBinomial:
			y[i] = math.Floor(0.7+rng.Float64()) * distuv.Poisson{Lambda: 8 * math.Exp(eta), Src: rng}.Rand()
		case GammaLog, LogGaussian, Weibull:
			y[i] = math.Exp(eta)
		case BetaLogit:
			y[i] = expit(eta)
		case Ordered:
			y[i] = ratings[min(max(int(3*eta+2), 0), 4)]
		}
	}
	for i := range y {
		for name, cycle := range map[string][]float64{"w": {1, 3, 2}, "c": {0, 0, 1, 0, -1, 1, 0}, "s": {5, 9, 7, 6, 8}} {
			s.numbers[name] = append(s.numbers[name], cycle[i%len(cycle)])
		}
	}
	return s
}

func (v variant) model(tb testing.TB, s sample, right string) *Model {
	tb.Helper()
	return s.model(tb, v.left+" ~ "+right, Settings{Family: v.family, Link: v.link, GroupEffects: true})
}

// joint is the normalized log density of the data and the named parameters, as the manual states it.
func (v variant) joint(s sample, theta map[string]float64, offset []float64) (sum float64) {
	y := s.numbers["y"]
	mean, spread, sdRate := 0.0, 1.0, 1.0
	if v.link == Identity {
		mean, spread = stat.MeanStdDev(floats.SubTo(slices.Clone(y), y, offset), nil)
		sdRate = 1 / theta["sigma"]
	}
	if v.link == Probit {
		spread = 1.595769121605731
	}
	prior := func(name string, shift float64, p logProber) {
		if value, ok := theta[name]; ok {
			sum += p.LogProb(value + shift)
		}
	}
	var atMeans float64
	for _, name := range []string{"a", "b"} {
		mean, sd := stat.MeanStdDev(s.numbers[name], nil)
		atMeans += mean * theta[name]
		prior(name, 0, distuv.Normal{Sigma: 2.5 * spread / sd})
	}
	prior("(Intercept)", atMeans, distuv.Normal{Mu: mean, Sigma: 2.5 * spread})
	prior("sigma", 0, distuv.Exponential{Rate: 1 / spread})
	prior("reciprocal_dispersion", 0, distuv.Exponential{Rate: 1})
	prior("shape", 0, distuv.Exponential{Rate: 1})
	if nu := (distuv.Gamma{Alpha: 2, Beta: 0.1}); v.family == Student {
		sum += nu.LogProb(theta["nu"]) - math.Log(nu.Survival(1))
	}
	cuts := []float64{math.Inf(-1)}
	for k := 1; v.family == Ordered && k < len(ratings); k++ {
		cuts = append(cuts, theta[fmt.Sprint(ratings[k-1], "|", ratings[k])])
	}
	cuts = append(cuts, math.Inf(1))
	if v.family == Ordered {
		sum += v.cutpointPrior(cuts, atMeans)
	}
	for group, labels := range s.text {
		prior("sd("+group+")", 0, distuv.Exponential{Rate: sdRate})
		for _, label := range slices.Compact(slices.Sorted(slices.Values(labels))) {
			prior(group+"["+label+"]", 0, distuv.Normal{Sigma: theta["sd("+group+")"]})
		}
	}

	for i, y := range y {
		eta := theta["(Intercept)"] + theta["a"]*s.numbers["a"][i] + theta["b"]*s.numbers["b"][i] + offset[i]
		for group, labels := range s.text {
			eta += theta[group+"["+labels[i]+"]"]
		}
		switch mu := math.Exp(eta); v.family {
		case Gaussian:
			sum += distuv.Normal{Mu: eta, Sigma: theta["sigma"]}.LogProb(y)
		case Binomial:
			sum += distuv.Binomial{N: y + s.numbers["no"][i], P: v.probability(eta)}.LogProb(y)
		case Poisson:
			sum += distuv.Poisson{Lambda: mu}.LogProb(y)
		case NegBinomial:
			size := theta["reciprocal_dispersion"]
			sum += distuv.Poisson{Lambda: mu}.LogProb(y) + distuv.Gamma{Alpha: size, Beta: size / mu}.LogProb(mu) -
				distuv.Gamma{Alpha: size + y, Beta: size/mu + 1}.LogProb(mu)
		case Student:
			sum += distuv.StudentsT{Mu: eta, Sigma: theta["sigma"], Nu: theta["nu"]}.LogProb(y)
		case GammaLog:
			sum += distuv.Gamma{Alpha: theta["shape"], Beta: theta["shape"] / mu}.LogProb(y)
		case Ordered:
			k := slices.Index(ratings, y)
			sum += math.Log(v.probability(cuts[k+1]-eta) - v.probability(cuts[k]-eta))
		}
	}
	return sum
}

// With its constant, the density must be the model's to the last term.
func TestNormalizedDensity(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		for _, v := range variants {
			for i, c := range []struct {
				right  string
				rows   int
				offset bool
			}{
				{"1", 60, false},
				{"a + b + offset(o)", 300, true},
				{"0 + a + b", 12, false}, // short enough for the map of a wide design
				{"a + (1 | class) + (1 | rater) + offset(o)", 70, true},
			} {
				if v.family == Ordered && c.right[0] == '0' {
					continue
				}
				t.Run(fmt.Sprint(v, c.right), func(t *testing.T) {
					s := v.simulate(c.rows, uint64(i))
					m, offset := v.model(t, s, c.right), make([]float64, c.rows)
					if c.offset {
						offset = s.numbers["o"]
					}
					d := m.Dim()
					require.Len(t, m.Names(), d)
					for seed := range uint64(2) {
						x, values, theta := point(d, seed), make([]float64, d), map[string]float64{}
						m.Constrain(values, x)
						for i, name := range m.Names() {
							theta[name] = values[i]
						}
						jacobian := mat.NewDense(d, d, nil)
						fd.Jacobian(jacobian, m.Constrain, x, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-5})
						logDet, _ := mat.LogDet(jacobian)
						require.InDelta(t, v.joint(s, theta, offset)+logDet, m.LogProb(x)+optional.Omitted(m), 1e-6)
						checkGradient(t, m, x)
					}
				})
			}
		}
	})
}

// Group terms rest on each row's slope and weight. If those are right, the effects'
// coordinates are nearly standard normal.
func TestEveryFamilyStandardizesItsEffects(t *testing.T) {
	for _, v := range allVariants {
		m := v.model(t, v.simulate(1600, 1), "a + offset(o) + (1 | class)")
		chart, _ := bijection.Offered(m)
		x, _ := climb.FromOrigin(chart.LogProbGrad, slices.Repeat([]float64{1}, m.Dim()), math.Inf(1))
		for i := m.layout.SD + 1; i < m.Dim(); i++ {
			require.InDelta(t, 0, x[i], 0.5, v)
			curvature := fd.Derivative(func(z float64) float64 {
				at := slices.Clone(x)
				at[i] = z
				return chart.LogProb(at)
			}, x[i], &fd.Settings{Formula: fd.Central2nd, Step: 0.01})
			require.InDelta(t, -1, curvature, 0.3, v)
		}
	}
}

func TestEveryFamilyInTheFarTails(t *testing.T) {
	for _, v := range allVariants {
		m := v.model(t, v.simulate(60, 5), "a + b + (1 | class)")
		origin, grad := m.LogProb(make([]float64, m.Dim())), make([]float64, m.Dim())
		for i := range m.layout.SD {
			x := make([]float64, m.Dim())
			for _, far := range []float64{40, 140, 800, 1e200, math.Inf(1)} {
				for _, x[i] = range []float64{far, -far} {
					require.Less(t, m.LogProb(x), origin, "%v at %v", v, x)
					require.Less(t, m.LogProbGrad(grad, x), origin, "%v at %v", v, x)
				}
			}
		}
		x := point(m.Dim(), 1)
		x[1] = 30
		if v.link == CLogLog || v.family == Weibull {
			x[1] = 4 // their log likelihood is exponential, and already in the thousands
		}
		checkGradient(t, m, x)
	}
}

func TestFamilyErrors(t *testing.T) {
	const good = "y,x 1,1 0,2.5 2,3 4,3 1,5"
	for _, c := range []struct {
		settings            Settings
		rows, formula, says string
	}{
		{Settings{Family: Poisson, Link: Probit}, good, "y ~ x", "has the link log, not probit"},
		{Settings{Link: 17}, good, "y ~ x", "Link(17)"},
		{Settings{Family: Binomial}, "y,x 0.25,1 0.5,2", "y ~ x", "cbind(successes, failures)"},
		{Settings{Family: Binomial}, "s,n 1,4 2,5", "s/n ~ 1", "write cbind(s, n - s)"},
		{Settings{Family: Binomial}, "s,f 0,0 0,0", "cbind(s, f) ~ 1", "no trials"},
		{Settings{Family: Poisson}, "s,f 1,4 2,5", "cbind(s, f) ~ 1", "use the binomial family"},
		{Settings{Family: GammaLog}, good, "y ~ x", "line 3: the response y is 0"},
		{Settings{Family: GammaLog}, "y,x 2,1 2,2 2,4", "y ~ x", "y is constant"},
		{Settings{Family: Student}, "y,x 0,1 0,2 0,3 0,4 0,5 0,6 3,7 4,8", "y ~ x", "same in 6 of 8 rows"},
		{Settings{Family: Student}, "y,x 3,1 5,2 9,4 11,5", "y ~ x", "exactly"},
		{Settings{Family: Student}, "y,f 2,a 2,a 2,a 2,a 2,a 7,a 5,b 5,b 5,b 5,b 5,b 1,b", "y ~ f", "exactly in over half of the rows"},
		{Settings{Family: Student}, "y,x 3,1 5,2 7,3 9,4 11,5 13,6 15,7 17,8 40,9 2,10", "y ~ x", "exactly in over half of the rows"},
		{Settings{Family: Weibull}, good, "y ~ x", "line 3: the response y is 0"},
		{Settings{Family: LogGaussian}, "y,x 2,1 4,2 8,3 32,5", "y ~ x", "exactly"},
		{Settings{Family: BetaLogit}, "y,x 0.5,1 1,2", "y ~ x", "line 3: the response y is 1"},
		{Settings{Family: ZeroInflatedNegBinomial}, good, "x ~ y", "needs a count"},
		{Settings{Family: Poisson}, good, "y | cens(x > 2) ~ 1", "use gaussian, lognormal or weibull"},
		{Settings{Family: Student}, good, "y | se(x) ~ 1", "use the gaussian family"},
		{Settings{Family: Weibull}, good, "Surv(x, y < 0) ~ 1", "censored in every row"},
		{Settings{}, good, "y | weights(x/100) ~ 1", "how many times its row counts"},
		{Settings{}, "y,x,n 1,1,5 3,2,5", "y | weights(n) ~ x", "write se()"},
		{Settings{Family: ZeroInflatedPoisson, Priors: Priors{"zi": Normal(0, 1)}}, good, "y ~ x", "use beta(shape1, shape2)"},
		{Settings{Priors: Priors{"sigma": Beta(1, 1)}}, good, "y ~ x", "no probability"},
		{Settings{Priors: Priors{"x": Dirichlet(1)}}, good, "y ~ x", "for the cutpoints"},
		{Settings{Family: Ordered}, good, "ordered(y, levels = 0:200) ~ x", "at most 128"},
		{Settings{Family: Ordered}, good, "y ~ 0 + x", "cutpoints in place of an intercept"},
		{Settings{Family: Ordered}, "y,x 2,1 2,2 2,4", "y ~ x", "same in every row"},
		{Settings{Family: Ordered, Priors: Priors{"0|1": Normal(0, 1)}}, good, "y ~ x", "the model has cutpoints, x"},
		{Settings{Family: Ordered, Priors: Priors{"": Normal(0, 1)}}, good, "y ~ x", "no such parameter"},
	} {
		_, err := fromText(t, c.rows, c.formula, c.settings)
		require.ErrorContains(t, err, c.says)
		require.ErrorIs(t, err, invalid.Err, c.says)
	}
	require.ErrorContains(t, new(Family).UnmarshalText([]byte("probit")), "--link probit")
	require.ErrorContains(t, new(Link).UnmarshalText([]byte("cauchit")), "choose from")
}

func TestOrderedSeparation(t *testing.T) {
	for rows, apart := range map[string]bool{"y,x 1,1 1,2 2,3 3,3 3,5": true, "y,x 1,1 1,2 2,4 3,3 3,5": false} {
		m, err := fromText(t, rows, "y ~ x", Settings{Family: Ordered})
		require.NoError(t, err)
		require.Equal(t, apart, len(m.Warnings()) > 0, m.Warnings())
		require.Equal(t, []string{"x", "1|2", "2|3"}, m.Names())
		require.Contains(t, m.Describe(), "order of y: 1 < 2 < 3")
	}
}

func TestOrderOfTextLevels(t *testing.T) {
	const rows = "y,x low,1 high,2 mid,4 low,3 high,5 mid,1"
	m, err := fromText(t, rows, "y ~ x", Settings{Family: Ordered})
	require.NoError(t, err)
	require.Len(t, m.Warnings(), 1)
	require.Contains(t, m.Warnings()[0].Message, "high < low < mid")
	m, err = fromText(t, rows, "ordered(y) ~ x", Settings{Family: Ordered})
	require.NoError(t, err)
	require.Contains(t, m.Warnings()[0].Message, "write ordered(y, levels")

	m, err = fromText(t, rows, `ordered(y, levels = c("low", "mid", "high")) ~ x`, Settings{Family: Ordered})
	require.NoError(t, err)
	require.Empty(t, m.Warnings())
	require.Equal(t, []string{"x", "low|mid", "mid|high"}, m.Names())
}

func TestTrialsChangeTheChecks(t *testing.T) {
	build := func(rows, formula string) *Model {
		m, err := fromText(t, rows, formula, Settings{Family: Binomial})
		require.NoError(t, err)
		return m
	}
	const mixed = "s,f,x,g 1,3,1,a 2,2,2,b 3,1,3,c 0,0,4,d"
	m := build(mixed, "cbind(s, f) ~ x + (1 | g)")
	require.Empty(t, m.Warnings(), "rows with both outcomes separate nothing, and can each have an effect")
	require.NotEqual(t, m.Fingerprint(), build("s,f,x,g 1,4,1,a 2,2,2,b 3,1,3,c 0,0,4,d", "cbind(s, f) ~ x + (1 | g)").Fingerprint())
	require.Equal(t, "separation", build("s,f,x 0,3,1 2,2,2 3,0,3", "cbind(s, f) ~ x").Warnings()[0].Code)
	require.Equal(t, "no-events", build("s,f,x 2,0,1 3,0,2 3,0,4", "cbind(s, f) ~ x").Warnings()[0].Code)
}
