package glm

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/climb"
)

// fromText fits a table whose rows are separated by spaces.
func fromText(t *testing.T, rows, formula string, settings Settings) (*Model, error) {
	t.Helper()
	data, err := Read(strings.NewReader(strings.ReplaceAll(rows, " ", "\n")))
	require.NoError(t, err)
	return New(data, formula, settings)
}

func TestReferenceModels(t *testing.T) {
	for _, name := range []string{"kidiq", "penguins", "radon", "roaches", "warpbreaks", "wells"} {
		t.Run(name, func(t *testing.T) {
			text, err := os.ReadFile(testkit.Reference(t, "data/glm/"+name+".json"))
			require.NoError(t, err)
			var want struct {
				Formula   string
				Family    Family
				Estimates []struct {
					Name     string
					Mean, SD float64
				}
			}
			require.NoError(t, json.Unmarshal(text, &want))
			m, err := New(referenceData(t, name), want.Formula, Settings{Family: want.Family})
			require.NoError(t, err)
			require.Empty(t, m.Warnings())

			// These posteriors are close to normal, so the mode is near the mean.
			mode, _ := climb.FromOrigin(m.LogProbGrad, slices.Repeat([]float64{0.05}, m.Dim()), math.Inf(1))
			got := make([]float64, len(m.Names()))
			m.Constrain(got, mode)
			require.Len(t, got, len(want.Estimates))
			for i, e := range want.Estimates {
				require.Equal(t, e.Name, m.Names()[i])
				require.InDelta(t, e.Mean, got[i], e.SD/2, e.Name)
			}
		})
	}
}

func TestWarnings(t *testing.T) {
	for _, c := range []struct {
		family                    Family
		rows, formula, code, says string
	}{
		{Binomial, "y,x 0,1 0,2.5 1,3 1,4", "y ~ x", "separation", "x separates"},
		{Binomial, "y,g 0,a 1,a 1,b 1,b", "y ~ g", "separation", "gb separates"},
		{Binomial, "y,a,b 0,1,2 0,5,6 0,3,3.5 1,2,1 1,6,5 1,3,2", "y ~ a + b", "separation", "together"},
		{Poisson, "y,g 3,a 0,a 0,b 0,b", "y ~ g", "separation", "gb separates"},
		{Binomial, "y,x 0,1 0,2.5 0,3", "y ~ x", "no-events", "response y"},
		{Binomial, "y,x no,1 no,2.5 no,3", "y ~ x", "no-events", "response y"},
		{Binomial, "y,x 1,1 1,2.5 1,3", "y ~ x", "no-events", "response y"},
		{NegBinomial, "y,x 0,1 0,2.5 0,3", "y ~ x", "no-events", "response y"},
		{Gaussian, "y,a,b 1,1,1 3,2,2 2,4,4 7,5,5 1,0,0", "y ~ a + b", "collinear", "b is a linear function of a,"},
		{Poisson, "y,a,b,c,d 1,1,7,0,3 3,2,1,1,6 2,4,2,1,10 7,5,5,3,14 1,0,3,2,3 2,1,1,1,4", "y ~ a + b + c + d", "collinear", "d is a linear function of a, c,"},
		{Gaussian, "y,a,b,c 1,1,5,2 3,2,2,9 2,4,3,1", "y ~ a + b + c", "more-columns-than-rows", "4 coefficients and only 3 rows"},
		{Gaussian, "y,a,b 1,p,r 2,p,s 4,q,r 3,p,r 5,p,s 7,q,r", "y ~ a * b", "constant-column", "aq:bs is 0"},
		{Gaussian, "y,g 1,a 2,a 4,b 3,b", "y ~ (1 | g)", "few-groups", "sd(g)"},
		{Gaussian, "y,g 1,a 2,b 4,c 3,d", "y ~ (1 | g)", "group-per-row", "sd(g)"},
		{Gaussian, "y,g 1,a 2,a 4,A 3,A", "y ~ g", "similar-levels", "g"},
		{Binomial, "y,x 0,1 1,2.5 0,3 1,4", "y ~ x", "", ""},
		{Binomial, "y,x 0,1 0,2.5 1,3 1,4", "y ~ 0 + x", "", ""},
		{Poisson, "y,x 0,1 0,2.5 1,3 5,4", "y ~ x", "", ""},
		{Gaussian, "y,x 11,1 12,2 13,3 15,5", "y ~ 0 + x", "", ""},
	} {
		m, err := fromText(t, c.rows, c.formula, Settings{Family: c.family})
		require.NoError(t, err, c.rows)
		checkGradient(t, m, point(m.Dim(), 1))
		if c.code == "" {
			require.Empty(t, m.Warnings(), c.rows)
			continue
		}
		var said string
		for _, w := range m.Warnings() {
			if w.Code == c.code {
				said += w.Message
			}
		}
		require.Contains(t, said, c.says, "%s: %v", c.rows, m.Warnings())
	}
}

func TestErrors(t *testing.T) {
	const good = "y,x 1,1 0,2.5 1,3 4,3"
	for _, c := range []struct {
		settings            Settings
		rows, formula, says string
	}{
		{Settings{Family: 9}, good, "y ~ x", "family"},
		{Settings{Family: Binomial}, good, "y ~ x", "line 5: the response y is 4"},
		{Settings{Family: Binomial}, "y,x a,1 b,2 c,4", "y ~ x", "has 3: a, b, c"},
		{Settings{}, "y,x a,1 b,2 a,4", "y ~ x", "use the binomial family"},
		{Settings{Family: Poisson}, good, "x ~ y", "line 3: the response x is 2.5"},
		{Settings{Family: NegBinomial}, "y,x -1,1 2,2", "y ~ x", "line 2: the response y is -1"},
		{Settings{}, "y,x 2,1 2,2 2,4", "y ~ x", "y is constant"},
		{Settings{}, "y,x 1,2 2,2 4,2", "y ~ x", "x is constant"},
		{Settings{}, "y,x 3,1 5,2 9,4 11,5", "y ~ x", "exactly"},
		{Settings{}, "y,x 2,1 4,2 8,4 10,5", "y ~ 0 + x", "exactly"},
		{Settings{}, "y,x 1,1e300 2,-1e300 4,1e299", "y ~ x", "x varies on a scale"},
		{Settings{Family: Poisson}, "y,x,t 1,1,900 2,2,1", "y ~ 0 + x + offset(t)", "offset(log(exposure))"},
		{Settings{Family: Poisson}, good, "y ~ 0", "no"},
		{Settings{}, good, "y ~ z", "z"},
		{Settings{Priors: Priors{"z": Normal(0, 1)}}, good, "y ~ x", `"z", but no such parameter: the model has (Intercept), x, sigma`},
		{Settings{Priors: Priors{"sd": Normal(0, 1)}}, good, "y ~ x", "no such parameter"},
		{Settings{Priors: Priors{"x": Normal(0, 0)}}, good, "y ~ x", "x: prior normal(0, 0): its sd must be positive"},
		{Settings{Priors: Priors{"x": Gamma(1, 1)}}, good, "y ~ x", "x may be negative"},
	} {
		_, err := fromText(t, c.rows, c.formula, c.settings)
		require.ErrorContains(t, err, c.says)
		require.ErrorIs(t, err, invalid.Err, c.says)
	}
	for _, data := range []*Data{nil, {}} {
		_, err := New(data, "y ~ x", Settings{})
		require.ErrorIs(t, err, invalid.Err)
	}
	_, err := ReadFile("no-such-file.csv")
	require.ErrorIs(t, err, os.ErrNotExist)
}

// A change of units must change the reported parameters and nothing else.
func TestUnitsDoNotMatter(t *testing.T) {
	for _, family := range allFamilies {
		s := simulate(family, 100, 0.5, 1)
		plain := s.model(t, "y ~ a + b", Settings{Family: family})
		floats.Scale(1e7, s.numbers["a"])
		floats.Scale(1e-5, s.numbers["b"])
		scaled := s.model(t, "y ~ a + b", Settings{Family: family})
		x, want, got := point(plain.Dim(), 1), make([]float64, plain.Dim()), make([]float64, plain.Dim())
		require.InEpsilon(t, plain.LogProb(x), scaled.LogProb(x), 1e-12)
		plain.Constrain(want, x)
		scaled.Constrain(got, x)
		want[1], want[2] = want[1]/1e7, want[2]/1e-5
		require.InEpsilonSlice(t, want, got, 1e-12)
	}
}

func TestFingerprint(t *testing.T) {
	const formula, rows = "y ~ x + offset(o) + (1 | g)", "y,x,o,g 1,0,0,a 2,1.5,1,a 4,3,0,b 3,1,0,c"
	fit := func(rows string) *Model {
		m, err := fromText(t, rows, formula, Settings{Family: Poisson})
		require.NoError(t, err)
		return m
	}
	m, same := fit(rows), fit("\ufeffsep=; g;y;x;o a;1;-0;0\r a;2;1,50;1\r b;4;3;0\r c;3;1;0")
	require.Equal(t, m.Fingerprint(), same.Fingerprint())
	require.Equal(t, m.Describe(), same.Describe())
	for _, row := range []string{"3,1.5,1,a", "2,1.6,1,a", "2,1.5,2,a", "2,1.5,1,b"} {
		require.NotEqual(t, m.Fingerprint(), fit(strings.Replace(rows, "2,1.5,1,a", row, 1)).Fingerprint(), row)
	}
}

func TestNamesAreDistinct(t *testing.T) {
	m, err := fromText(t, "y,sigma 1,1 0,2.5 1,3 4,3", "y ~ sigma", Settings{})
	require.NoError(t, err)
	require.Equal(t, []string{"(Intercept)", "`sigma`", "sigma"}, m.Names())
}

func TestFlags(t *testing.T) {
	var s Settings
	flags := flag.NewFlagSet("fit", flag.ContinueOnError)
	flags.TextVar(&s.Family, "family", Gaussian, "")
	flags.Var(&s.Priors, "prior", "")
	require.NoError(t, flags.Parse([]string{"-family", "Poisson", "-prior", "ga=b=normal(0,1)", "-prior", "sd(g)=gamma(2, 0.1)"}))
	require.Equal(t, Settings{Family: Poisson, Priors: Priors{"ga=b": Normal(0, 1), "sd(g)": Gamma(2, 0.1)}}, s)
	require.Equal(t, "ga=b=normal(0, 1); sd(g)=gamma(2, 0.1)", s.Priors.String())

	for _, p := range []Prior{{}, Normal(-1, 1.0/3), StudentT(3, 0, 2.5), Cauchy(0, 1e-9), Exponential(2), Gamma(1, 2), LogNormal(-1, 1)} {
		text, err := p.MarshalText()
		require.NoError(t, err)
		back := Normal(9, 9)
		require.NoError(t, back.UnmarshalText(text))
		require.Equal(t, p, back)
	}
	for text, says := range map[string]string{
		"normal(0,1)": "NAME=", "x=flat": "choose from normal(mean, sd)", "x=normal(1)": "normal(mean, sd)", "x=normal(0,1": "normal(mean, sd)",
		"x=normal(0,a)": "sd is not a number", "x=normal(nan,1)": "finite", "x=exponential(-1)": "rate must be positive",
	} {
		err := s.Priors.Set(text)
		require.ErrorContains(t, err, says)
		require.ErrorIs(t, err, invalid.Err)
	}
	require.ErrorContains(t, s.Family.UnmarshalText([]byte("tweedie")), "negbinomial")
}
