package glm

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model/glm/internal/climb"
)

var allFamilies = []Family{Gaussian, Binomial, Poisson, NegBinomial}

// sample is simulated data with two predictors, an offset and three groupings:
// class is nested in school, and rater is crossed with both.
type sample struct {
	numbers map[string][]float64
	text    map[string][]string
}

func simulate(family Family, rows int, groupSD float64, seed uint64) sample {
	rng := testkit.Rand(seed)
	s := sample{map[string][]float64{}, map[string][]string{}}
	effects := map[string]float64{}
	for i := range rows {
		a, b, o := 50+10*rng.NormFloat64(), rng.ExpFloat64()/100, 0.3*rng.NormFloat64()
		eta := -1.5 + 0.05*a - 20*b + o
		class := i % 8
		for k, level := range []int{class / 2, class, rng.IntN(5)} {
			name := []string{"school", "class", "rater"}[k]
			label := fmt.Sprint(name, level)
			if _, ok := effects[label]; !ok {
				effects[label] = groupSD * rng.NormFloat64()
			}
			eta += effects[label]
			s.text[name] = append(s.text[name], label)
		}
		var y float64
		switch family {
		case Gaussian:
			y = 7 * (eta + rng.NormFloat64())
		case Binomial:
			y = distuv.Bernoulli{P: 1 / (1 + math.Exp(-eta)), Src: rng}.Rand()
		case Poisson:
			y = distuv.Poisson{Lambda: math.Exp(eta), Src: rng}.Rand()
		case NegBinomial:
			y = distuv.Poisson{Lambda: 5 * math.Exp(eta) * rng.ExpFloat64(), Src: rng}.Rand()
		}
		for name, v := range map[string]float64{"y": y, "a": a, "b": b, "o": o} {
			s.numbers[name] = append(s.numbers[name], v)
		}
	}
	return s
}

func (s sample) data(tb testing.TB) *Data {
	tb.Helper()
	var columns []Column
	for name, x := range s.numbers {
		columns = append(columns, Column{Name: name, Numbers: x})
	}
	for name, x := range s.text {
		columns = append(columns, Column{Name: name, Text: x})
	}
	data, err := NewData(columns...)
	require.NoError(tb, err)
	return data
}

func (s sample) model(tb testing.TB, formula string, settings Settings) *Model {
	tb.Helper()
	m, err := New(s.data(tb), formula, settings)
	require.NoError(tb, err)
	return m
}

type logProber interface{ LogProb(float64) float64 }

// direct is the log posterior of named parameters, straight from the definition.
func (s sample) direct(family Family, theta map[string]float64, offset bool, custom map[string]logProber) float64 {
	y := s.numbers["y"]
	my, sy := 0.0, 1.0
	if family == Gaussian {
		rest := slices.Clone(y)
		if offset {
			vec.AddScaled(rest, y, -1, s.numbers["o"])
		}
		my, sy = stat.MeanStdDev(rest, nil)
	}
	sum := 0.0
	prior := func(name string, v float64, standard logProber) {
		if _, ok := theta[name]; !ok {
			return
		}
		if p, ok := custom[name]; ok {
			standard = p
		}
		sum += standard.LogProb(v)
	}
	centered := theta["(Intercept)"]
	for _, name := range []string{"a", "b"} {
		mean, sd := stat.MeanStdDev(s.numbers[name], nil)
		centered += mean * theta[name]
		prior(name, theta[name], distuv.Normal{Sigma: 2.5 * sy / sd})
	}
	prior("(Intercept)", centered, distuv.Normal{Mu: my, Sigma: 2.5 * sy})
	sigma, size := theta["sigma"], theta["reciprocal_dispersion"]
	prior("sigma", sigma, distuv.Exponential{Rate: 1 / sy})
	prior("reciprocal_dispersion", size, distuv.Exponential{Rate: 1})
	for group, labels := range s.text {
		sd, rate := theta["sd("+group+")"], 1.0
		if family == Gaussian {
			rate = 1 / sigma
		}
		prior("sd("+group+")", sd, distuv.Exponential{Rate: rate})
		for _, label := range slices.Compact(slices.Sorted(slices.Values(labels))) {
			name := group + "[" + label + "]"
			prior(name, theta[name], distuv.Normal{Sigma: sd})
		}
	}

	for i, y := range y {
		eta := theta["(Intercept)"] + theta["a"]*s.numbers["a"][i] + theta["b"]*s.numbers["b"][i]
		if offset {
			eta += s.numbers["o"][i]
		}
		for group, labels := range s.text {
			eta += theta[group+"["+labels[i]+"]"]
		}
		switch mu := math.Exp(eta); family {
		case Gaussian:
			sum += distuv.Normal{Mu: eta, Sigma: sigma}.LogProb(y)
		case Binomial:
			sum += distuv.Bernoulli{P: mu / (1 + mu)}.LogProb(y)
		case Poisson:
			sum += distuv.Poisson{Lambda: mu}.LogProb(y)
		case NegBinomial:
			// Bayes' rule for a Poisson rate with a gamma prior, at the rate mu.
			sum += distuv.Poisson{Lambda: mu}.LogProb(y) + distuv.Gamma{Alpha: size, Beta: size / mu}.LogProb(mu) -
				distuv.Gamma{Alpha: size + y, Beta: size/mu + 1}.LogProb(mu)
		}
	}
	return sum
}

func point(dim int, seed uint64) []float64 {
	rng := testkit.Rand(seed)
	x := make([]float64, dim)
	for i := range x {
		x[i] = 0.5 * rng.NormFloat64()
	}
	return x
}

func checkGradient(t *testing.T, m *Model, x []float64) {
	t.Helper()
	grad := point(m.Dim(), 99)
	value := m.LogProbGrad(grad, x)
	require.Equal(t, m.LogProb(x), value)
	want := fd.Gradient(nil, m.LogProb, x, &fd.Settings{Formula: fd.Central, Step: 1e-5})
	require.InDeltaSlice(t, want, grad, 1e-7*(1+math.Abs(value)))
}

// checkDensity compares differences of the log density with direct, through the
// Jacobian of Constrain as finite differences give it.
func checkDensity(t *testing.T, m *Model, direct func(map[string]float64) float64) {
	t.Helper()
	names, d := m.Names(), m.Dim()
	require.Len(t, names, d)
	var constant float64
	for seed := range uint64(4) {
		x, values, theta := point(d, seed), make([]float64, d), map[string]float64{}
		m.Constrain(values, x)
		for i, name := range names {
			theta[name] = values[i]
		}
		jacobian := mat.NewDense(d, d, nil)
		fd.Jacobian(jacobian, m.Constrain, x, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-5})
		logDet, _ := mat.LogDet(jacobian)
		gap := m.LogProb(x) - direct(theta) - logDet
		if seed == 0 {
			constant = gap
		}
		require.InDelta(t, constant, gap, 1e-6)
		checkGradient(t, m, x)
	}
}

func onEachPath(t *testing.T, test func(*testing.T)) {
	defer func(name string) { require.NoError(t, vec.Use(name)) }(vec.Path())
	for _, name := range vec.Paths() {
		require.NoError(t, vec.Use(name))
		t.Run(name, test)
	}
}

func TestDensity(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		for _, family := range allFamilies {
			for i, c := range []struct {
				formula string
				rows    int
				offset  bool
			}{
				{"y ~ 1", 20, false},
				{"y ~ a + b", 300, false},
				{"y ~ a + b + offset(o)", 3, true},
				{"y ~ 0 + a + b + offset(o)", 70, true},
				{"y ~ a + b + (1 | class) + offset(o)", 70, true},
				{"y ~ 0 + (1 | class)", 8, false},
				{"y ~ a + (1 | class) + (1 | school) + (1 | rater)", 100, false},
			} {
				t.Run(fmt.Sprint(family, c.formula), func(t *testing.T) {
					s := simulate(family, c.rows, 0.5, uint64(i))
					m := s.model(t, c.formula, Settings{Family: family, GroupEffects: true})
					checkDensity(t, m, func(theta map[string]float64) float64 { return s.direct(family, theta, c.offset, nil) })
				})
			}
		}
	})
}

func TestCustomPriors(t *testing.T) {
	s := simulate(Gaussian, 40, 0.5, 1)
	var priors Priors
	for _, text := range []string{
		"intercept=student_t(3, 1, 10)", " a = Normal( 0.1 , 0.2 )", "coefficients=cauchy(1,50)",
		"sigma=gamma(2,0.5)", "sd=normal(1,3)", "sd(rater)=lognormal(0.5,2)", "sd(school)=exponential(0.3)",
	} {
		require.NoError(t, priors.Set(text))
	}
	m := s.model(t, "y ~ a + b + (1 | class) + (1 | school) + (1 | rater)", Settings{Priors: priors, GroupEffects: true})
	checkDensity(t, m, func(theta map[string]float64) float64 {
		return s.direct(Gaussian, theta, false, map[string]logProber{
			"(Intercept)": distuv.StudentsT{Nu: 3, Mu: 1, Sigma: 10},
			"a":           distuv.Normal{Mu: 0.1, Sigma: 0.2},
			"b":           distuv.StudentsT{Nu: 1, Mu: 1, Sigma: 50},
			"sigma":       distuv.Gamma{Alpha: 2, Beta: 0.5},
			"sd(class)":   distuv.Normal{Mu: 1, Sigma: 3},
			"sd(rater)":   distuv.LogNormal{Mu: 0.5, Sigma: 2},
			"sd(school)":  distuv.Exponential{Rate: 0.3},
		})
	})
	require.Subset(t, m.Describe(), []string{"prior a: normal(0.1, 0.2)", "prior b: cauchy(1, 50)", "prior sd(class): normal(1, 3)"})
}

// TestDensity vouches for the full model. If that is the short model times a
// standard normal in the remaining coordinates, the short model is its marginal.
func TestGaussianTermIsIntegratedOut(t *testing.T) {
	s := simulate(Gaussian, 90, 1, 2)
	for _, formula := range []string{"y ~ a + b + (1 | class)", "y ~ a + (1 | class) + (1 | school) + (1 | rater)"} {
		short, full := s.model(t, formula, Settings{}), s.model(t, formula, Settings{GroupEffects: true})
		require.Equal(t, full.Dim()-8, short.Dim())
		for seed := range uint64(5) {
			x := point(full.Dim(), seed)
			head, z := x[:short.Dim()], x[short.Dim():]
			require.InDelta(t, full.LogProb(x), short.LogProb(head)-vec.Dot(z, z)/2, 1e-9)
			checkGradient(t, short, head)
		}
	}
}

// A funnel is a curvature or a best value of the effects' coordinates that
// changes with the standard deviation. Both must stay put from tiny to large.
func TestNoFunnel(t *testing.T) {
	for _, family := range allFamilies[1:] {
		for _, rows := range []int{40, 8000} {
			m := simulate(family, rows, 0.1, 3).model(t, "y ~ a + b + offset(o) + (1 | class)", Settings{Family: family})
			steps := slices.Repeat([]float64{1 / math.Sqrt(float64(rows))}, m.layout.SD)
			mode, _ := climb.FromOrigin(m.LogProbGrad, append(steps, slices.Repeat([]float64{1}, m.Dim()-m.layout.SD)...), math.Inf(1))
			for _, sd := range []float64{1e-4, 1e-2, 0.1, 0.7} {
				x, grad := slices.Clone(mode), make([]float64, m.Dim())
				x[m.layout.SD] = math.Log(sd)
				clear(x[m.layout.SD+1:])
				for i := m.layout.SD + 1; i < m.Dim(); i++ {
					m.LogProbGrad(grad, x)
					slope := grad[i]
					x[i] = 0.01
					m.LogProbGrad(grad, x)
					x[i] = 0
					what := fmt.Sprint(family, ", rows ", rows, ", sd ", sd)
					require.InDelta(t, 1, (slope-grad[i])/0.01, 0.5, what)
					require.InDelta(t, 0, slope, 0.5, what)
				}
			}
		}
	}
}

// TestDensity vouches for the map of a short table. Under it the coefficients'
// coordinates must be standard normal whatever sigma is.
func TestFewRowsLeaveNoFunnel(t *testing.T) {
	m := simulate(Gaussian, 6, 0.5, 3).model(t, "y ~ a * b + class", Settings{})
	require.Greater(t, m.layout.Aux, 6)
	grad := make([]float64, m.Dim())
	for _, logSigma := range []float64{-6, -1, 1} {
		x := point(m.Dim(), 1)
		x[m.layout.Aux] = logSigma
		m.LogProbGrad(grad, x)
		for i, z := range x[:m.layout.Aux] {
			require.InDelta(t, -z, grad[i], 1e-8)
		}
		checkGradient(t, m, x)
	}
}

// The normal equations would lose this residual, 1e-8 of the response, to rounding.
func TestTinyResidualIsKept(t *testing.T) {
	s := simulate(Gaussian, 1000, 0, 4)
	for i, a := range s.numbers["a"] {
		s.numbers["y"][i] = 1e3 + 3*a + 1e-6*s.numbers["o"][i]
	}
	m := s.model(t, "y ~ a", Settings{})
	alpha, beta := stat.LinearRegression(s.numbers["a"], s.numbers["y"], nil, false)
	want := 0.0
	for i, a := range s.numbers["a"] {
		residual := s.numbers["y"][i] - alpha - beta*a
		want += residual * residual
	}
	// At sigma = 1 in working units, the log likelihood is minus half the sum of squares.
	got := -2 * m.units[0] * m.units[0] * m.likelihood.LogProb(nil, nil, []float64{0, beta / m.units[1], 0}, nil)
	require.InEpsilon(t, want, got, 1e-5)
}

func TestFarTails(t *testing.T) {
	for _, family := range allFamilies {
		m := simulate(family, 50, 0.5, 5).model(t, "y ~ a + b + (1 | class) + (1 | school)", Settings{Family: family})
		origin, grad := m.LogProb(make([]float64, m.Dim())), make([]float64, m.Dim())
		for i := range m.Dim() {
			x := make([]float64, m.Dim())
			for _, v := range []float64{140, 800, 1e200, math.Inf(1)} {
				for _, x[i] = range []float64{v, -v} {
					require.Less(t, m.LogProb(x), origin, "%s at %v", family, x)
					require.Less(t, m.LogProbGrad(grad, x), origin, "%s at %v", family, x)
				}
			}
			x[i] = math.NaN()
			require.True(t, math.IsNaN(m.LogProb(x)))
		}
	}
}

func TestConcurrentUse(t *testing.T) {
	for _, family := range allFamilies {
		m := simulate(family, 200, 0.5, 6).model(t, "y ~ a + (1 | class) + (1 | rater)", Settings{Family: family})
		var wg sync.WaitGroup
		for seed := range uint64(4) {
			x, want, got := point(m.Dim(), seed), make([]float64, m.Dim()), make([]float64, m.Dim())
			value := m.LogProbGrad(want, x)
			wg.Go(func() {
				for range 100 {
					if m.LogProbGrad(got, x) != value || !slices.Equal(want, got) {
						t.Error("a concurrent call changed the result")
						return
					}
				}
			})
		}
		wg.Wait()
	}
}
