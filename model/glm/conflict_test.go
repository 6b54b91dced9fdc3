package glm

import (
	"context"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit"
)

func fromCase(t *testing.T, file, formula string, settings Settings) *Model {
	t.Helper()
	data, err := ReadFile("testdata/" + file + ".csv")
	require.NoError(t, err)
	m, err := New(data, formula, settings)
	require.NoError(t, err)
	return m
}

func conflictOf(m *Model) string {
	for _, w := range m.Warnings() {
		if w.Code == "prior-conflict" {
			return w.Message
		}
	}
	return ""
}

// pasted returns the priors of the flags in a message.
func pasted(t *testing.T, message string) (priors Priors) {
	t.Helper()
	for _, flag := range regexp.MustCompile(`--prior '([^']*)'`).FindAllStringSubmatch(message, -1) {
		require.NoError(t, priors.Set(flag[1]))
	}
	require.NotEmpty(t, priors, message)
	return priors
}

func estimate(t *testing.T, m *Model) (mean, sd map[string]float64) {
	t.Helper()
	res, err := umcmc.Estimate(context.Background(), m, umcmc.Options{Seed: 1, Precision: 0.03})
	require.NoError(t, err)
	require.Empty(t, res.Warnings)
	mean, sd = map[string]float64{}, map[string]float64{}
	for _, e := range res.Estimates {
		mean[e.Name], sd[e.Name] = e.Mean, e.SD
	}
	return mean, sd
}

func TestConflictsAreNamedAndCured(t *testing.T) {
	for _, c := range []struct {
		file, formula string
		family        Family
		names         string
		means, sds    map[string]float64 // what the data say
	}{
		{"cell-means", "temp ~ 0 + grp", Gaussian, "grpa ~ normal(0, 2.002)",
			map[string]float64{"grpa": 36.9, "grpb": 37.2, "grpc": 37.6, "sigma": 0.29}, nil},
		{"precise-repeats", "weight ~ visit + (1|subject)", Gaussian, "sd(subject) ~ exponential(1/sigma)",
			map[string]float64{"sigma": 0.105}, nil},
		{"counts", "y ~ x", NegBinomial, "reciprocal_dispersion ~ exponential(1)", nil, map[string]float64{"x": 0.006}},
	} {
		t.Run(c.file, func(t *testing.T) {
			message := conflictOf(fromCase(t, c.file, c.formula, Settings{Family: c.family}))
			require.Contains(t, message, c.names)
			mean, sd := estimate(t, fromCase(t, c.file, c.formula, Settings{Family: c.family, Priors: pasted(t, message)}))
			for name, want := range c.means {
				require.InDelta(t, want, mean[name], sd[name], name)
			}
			for name, want := range c.sds {
				require.InEpsilon(t, want, sd[name], 0.2, name)
			}
		})
	}
}

func TestDefaultsUseTheResponseLessItsOffset(t *testing.T) {
	mean, _ := estimate(t, fromCase(t, "gaussian-offset", "after ~ arm + offset(before)", Settings{}))
	require.InDelta(t, 1.92, mean["(Intercept)"], 0.05)
	require.InDelta(t, 1.00, mean["armt"], 0.05)
	require.InDelta(t, 1.1, mean["sigma"], 0.05)
}

func TestConflictsOfOtherKinds(t *testing.T) {
	rng := testkit.Rand(1)
	noise := rng.NormFloat64
	for _, c := range []struct {
		family         Family
		formula, names string
		y              func(x float64, g int) float64
	}{
		{GammaLog, "y ~ x", "shape ~", func(x float64, _ int) float64 { return math.Exp(x + 0.02*noise()) }},
		{Gaussian, "y ~ 0 + g", "coefficients=", func(_ float64, g int) float64 { return 1.7e9 + float64(g) + noise() }},
		{Gaussian, "y ~ 0 + x", "sigma ~", func(float64, int) float64 { return 500 + noise() }},
		{Gaussian, "y ~ x + (1 | g)", "sd(g) ~", func(x float64, g int) float64 { return x + float64(g*g) + 1e-5*noise() }},
		{Student, "y ~ x + (1 | g)", "sd(g) ~", func(x float64, g int) float64 { return x + float64(g*g) + 0.01*noise() }},
		{Gaussian, "y ~ x + twin", "twin ~", func(_ float64, g int) float64 { return float64(g) + 0.5*noise() }},
		{Gaussian, "y ~ year + square", "square ~", func(x float64, _ int) float64 { return x*x + 0.5*noise() }},
		{Poisson, "y ~ year + square", "square ~", func(x float64, _ int) float64 {
			return distuv.Poisson{Lambda: math.Exp(2 - x*x/2), Src: rng}.Rand()
		}},
		{NegBinomial, "y ~ x + (1 | g)", "reciprocal_dispersion ~", func(x float64, g int) float64 {
			return distuv.Poisson{Lambda: math.Exp(5 + x + float64(g)/5), Src: rng}.Rand()
		}},
		{Gaussian, "y ~ 0 + half + (1 | g)", "halfa ~", func(_ float64, g int) float64 { return 300 + float64(g%3) + noise() }},
		{Gaussian, "y ~ x + (x | g)", "sd(x|g) ~", func(x float64, g int) float64 { return x*float64(g) + float64(g%3) + 0.01*noise() }},
		{Poisson, "y ~ tiny + (tiny | g)", "sd(tiny|g) ~", func(x float64, g int) float64 {
			return distuv.Poisson{Lambda: math.Exp(4 + x*float64(g-3)/4), Src: rng}.Rand()
		}},
		{Binomial, "y ~ x + offset(far)", "(Intercept) ~", func(float64, int) float64 { return float64(rng.IntN(2)) }},
	} {
		s := sample{map[string][]float64{}, map[string][]string{}}
		for i := range 48 {
			x, g := noise(), i%6
			for name, v := range map[string]float64{"x": x, "y": c.y(x, g), "twin": x + float64(g)/1000, "far": 100, "tiny": x / 1000,
				"year": 2000 + x, "square": (2000 + x) * (2000 + x)} {
				s.numbers[name] = append(s.numbers[name], v)
			}
			s.text["g"] = append(s.text["g"], fmt.Sprint("g", g))
			s.text["half"] = append(s.text["half"], []string{"a", "b"}[i/24])
		}
		message := conflictOf(s.model(t, c.formula, Settings{Family: c.family}))
		require.Contains(t, message, c.names, c.formula)
		require.Empty(t, conflictOf(s.model(t, c.formula, Settings{Family: c.family, Priors: pasted(t, message)})), message)
	}
}

// The posterior of one mean without an intercept is known by quadrature over sigma.
// As the mean moves off, it shifts, splits into two modes, and ends at the prior's.
func TestConflictAgreesWithTheExactPosterior(t *testing.T) {
	var loud, quiet int
	for _, n := range []int{5, 12, 40, 200} {
		rng, noise := testkit.Rand(uint64(n)), make([]float64, n)
		for i := range noise {
			noise[i] = rng.NormFloat64()
		}
		for level := 1.0; level < 3000; level *= 1.15 {
			y, one := make([]float64, n), make([]float64, n)
			floats.AddConst(1, one)
			floats.AddScaledTo(y, noise, level, one)
			mean, s := stat.MeanStdDev(y, nil)
			rows, prior := float64(n), 6.25*s*s
			var logWeights, means, variances []float64
			for sigma := s / 20; sigma < 1e4; sigma *= 1.01 {
				v := sigma * sigma / rows
				logWeights = append(logWeights, -sigma/s-(rows-2)*math.Log(sigma)-(rows-1)*s*s/(2*sigma*sigma)+
					distuv.Normal{Sigma: math.Sqrt(prior + v)}.LogProb(mean))
				means, variances = append(means, mean*prior/(prior+v)), append(variances, prior*v/(prior+v))
			}
			weights, total := make([]float64, len(means)), floats.LogSumExp(logWeights)
			for i, l := range logWeights {
				weights[i] = math.Exp(l - total)
			}
			center, spread := stat.PopMeanVariance(means, weights)
			se := s / math.Sqrt(rows) * math.Sqrt((rows-1)/(rows-3))
			shift, ratio := math.Abs(center-mean)/se, math.Sqrt(spread+stat.Mean(variances, weights))/se

			message := conflictOf(sample{numbers: map[string][]float64{"y": y, "one": one}}.model(t, "y ~ 0 + one", Settings{}))
			what := fmt.Sprintf("%d rows at %.3g: moved %.2f se, sd times %.2f", n, level, shift, ratio)
			switch {
			case shift > 3 || ratio > 3:
				require.NotEmpty(t, message, what)
				loud++
			case shift < 1 && !strings.Contains(message, "two modes"):
				require.Empty(t, message, what)
				quiet++
			}
		}
	}
	require.Greater(t, min(loud, quiet), 40)
}

func TestNoConflictInOrdinaryData(t *testing.T) {
	for _, v := range allVariants {
		for seed := range uint64(6) {
			if v.family == NegBinomial || v.family == ZeroInflatedNegBinomial || v.family == GammaLog { // simulated with less noise than their priors expect
				continue
			}
			for _, right := range []string{"a + b + offset(o)", "a + class + (1 | rater)"} {
				require.Empty(t, conflictOf(v.model(t, v.simulate(25<<seed, seed), right)), "%v: %s", v, right)
			}
		}
	}
}

// The lines and the probe are from a run folder whose defaults ignored the offset.
func TestStoredPriorsGivenAsShown(t *testing.T) {
	m := fromCase(t, "gaussian-offset", "after ~ arm + offset(before)", Settings{Priors: Priors{
		"(Intercept)": Normal(172.6, 8.073), "armt": Normal(0, 15.88), "sigma": Exponential(0.3097),
	}})
	require.Equal(t, []string{
		"prior (Intercept): normal(172.6, 8.073), with the predictors at their means",
		"prior armt: normal(0, 15.88)", "prior sigma: exponential(0.3097)",
	}, m.Describe()[3:])
	require.Equal(t, "4ef9e81bfc6eabe3e94ed2b25a8c432b", m.Fingerprint())
	require.InDelta(t, -168.11080362958324, m.LogProb([]float64{45.401149105095826, 3.2606787165606934, 3.5079833503809255}), 1e-9)
}

func TestNoConflictInTheReferences(t *testing.T) {
	type reference struct {
		Formula string
		Family  Family
	}
	for _, name := range []string{"german", "sonar", "cbpp", "grouseticks", "insteval", "kidiq", "pastes", "penguins",
		"radon", "roaches", "sleepstudy", "trees", "verbagg", "warpbreaks", "wells"} {
		if name == "insteval" && testing.Short() {
			continue
		}
		r, known := map[string]reference{"german": {"good ~ .", Binomial}, "sonar": {"mine ~ .", Binomial}}[name]
		if !known {
			text, err := os.ReadFile(testkit.Reference(t, "data/glm/"+name+".json"))
			require.NoError(t, err)
			require.NoError(t, json.Unmarshal(text, &r))
		}
		m, err := New(referenceData(t, name), r.Formula, Settings{Family: r.Family})
		require.NoError(t, err)
		require.Empty(t, conflictOf(m), name)
	}
}
