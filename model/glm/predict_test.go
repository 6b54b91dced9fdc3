package glm

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

func textData(t *testing.T, rows string) *Data {
	data, err := Read(strings.NewReader(strings.ReplaceAll(rows, " ", "\n")))
	require.NoError(t, err)
	return data
}

func reported(m *Model, x []float64) map[string]float64 {
	names := m.Names()
	values, byName := make([]float64, len(names)), map[string]float64{}
	m.Constrain(values, x)
	for i, name := range names {
		byName[name] = values[i]
	}
	return byName
}

// Predictions are checked point by point against the parameters, taken by name.
func TestPredictions(t *testing.T) {
	rng := testkit.Rand(1)
	text := "y,no,x,z,o,g,h"
	for i := range 90 {
		text += fmt.Sprintf(" %d,2,%.3f,%.3f,%.3f,g%d,h%d", 1<<rng.IntN(3), 1+rng.NormFloat64(), rng.NormFloat64(), rng.Float64(), i%6, i%5)
	}
	const x, z, o = 2.5, -1.5, 0.25
	rows := textData(t, "g,h,x,z,o g4,h1,2.5,-1.5,0.25 g4,h1,NA,0,0 other,h1,2.5,-1.5,0.25 other,,2.5,-1.5,0.25")
	var v map[string]float64
	inflated := func(eta float64) float64 { return (1 - v["zi"]) * math.Exp(eta) }
	identity := func(eta float64) float64 { return eta }
	for _, c := range []struct {
		settings Settings
		mean     func(eta float64) float64
	}{
		{Settings{}, identity}, {Settings{Family: Student}, identity},
		{Settings{Family: Binomial}, expit}, {Settings{Family: Binomial, Link: Probit}, distuv.UnitNormal.CDF},
		{Settings{Family: Poisson}, math.Exp}, {Settings{Family: NegBinomial}, math.Exp}, {Settings{Family: GammaLog}, math.Exp},
		{Settings{Family: Binomial, Link: CLogLog}, variant{link: CLogLog}.probability},
		{Settings{Family: Ordered}, nil}, {Settings{Family: Ordered, Link: Probit}, nil}, {Settings{Family: Ordered, Link: CLogLog}, nil},
		{Settings{Family: LogGaussian}, func(eta float64) float64 { return distuv.LogNormal{Mu: eta, Sigma: v["sigma"]}.Mean() }},
		{Settings{Family: Weibull}, func(eta float64) float64 { return distuv.Weibull{Lambda: math.Exp(eta), K: v["shape"]}.Mean() }},
		{Settings{Family: BetaLogit}, expit},
		{Settings{Family: ZeroInflatedPoisson}, inflated}, {Settings{Family: ZeroInflatedNegBinomial}, inflated},
	} {
		formula := "y ~ x + I(x^2) + offset(o) + (0 + z | h) + (x + z | g)"
		switch c.settings.Family {
		case Binomial:
			formula = "cbind(y, no)" + formula[1:]
		case BetaLogit:
			formula = "y/5" + formula[1:]
		}
		c.settings.Predict = rows
		hidden, err := fromText(t, text, formula, c.settings)
		require.NoError(t, err)
		c.settings.GroupEffects = true
		m, err := fromText(t, text, formula, c.settings)
		require.NoError(t, err)
		at := point(m.Dim(), 2)
		v = reported(m, at)
		for name, value := range reported(hidden, at) {
			assert.Equal(t, v[name], value, name)
		}
		assert.Len(t, hidden.Names(), len(v)-5-18)
		assert.NotContains(t, v, "predict[2]")

		fixed := v["(Intercept)"] + x*v["x"] + x*x*v["I(x^2)"] + o
		a, b, d := v["sd(g)"], x*v["sd(x|g)"], z*v["sd(z|g)"]
		ofG := a*a + b*b + d*d + 2*(a*b*v["cor((Intercept),x|g)"]+a*d*v["cor((Intercept),z|g)"]+b*d*v["cor(x,z|g)"])
		ofH := z * z * v["sd(z|h)"] * v["sd(z|h)"]
		if c.mean == nil {
			above := func(gap float64) float64 { return 1 - variant{link: c.settings.Link}.probability(-gap) }
			c.mean = func(eta float64) float64 { return 1 + above(eta-v["1|2"]) + 2*above(eta-v["2|4"]) }
			assert.InDelta(t, testkit.OverNormal(fixed-v["2|4"], math.Sqrt(ofG+ofH), above), v["predict[4,4]"], 1e-7)
			assert.InDelta(t, 1, v["predict[3,1]"]+v["predict[3,2]"]+v["predict[3,4]"], 1e-12)
		}
		known := fixed + z*v["z|h[h1]"]
		assert.InEpsilon(t, c.mean(known+v["g[g4]"]+x*v["x|g[g4]"]+z*v["z|g[g4]"]), v["predict[1]"], 1e-9, c.settings)
		assert.InEpsilon(t, testkit.OverNormal(known, math.Sqrt(ofG), c.mean), v["predict[3]"], 1e-6, c.settings)
		assert.InEpsilon(t, testkit.OverNormal(fixed, math.Sqrt(ofG+ofH), c.mean), v["predict[4]"], 1e-6, c.settings)
	}
}

func TestRowsToPredictArePartOfTheModel(t *testing.T) {
	build := func(rows string) (*Model, error) {
		return fromText(t, "y,x 1,1 3,2 2,4 7,5", "y ~ 0 + x", Settings{Predict: textData(t, rows)})
	}
	var fingerprints []string
	for _, rows := range []string{"x 1 2", "X;other 1,0;a 2;b", "x 1 3"} {
		m, err := build(rows)
		require.NoError(t, err)
		v := reported(m, []float64{0.3, 0})
		assert.InDelta(t, v["x"], v["predict[1]"], 1e-12)
		fingerprints = append(fingerprints, m.Fingerprint())
	}
	assert.Len(t, slices.Compact(fingerprints), 2)
	_, err := build("z 1")
	require.ErrorIs(t, err, invalid.Err)
	assert.ErrorContains(t, err, `the rows to predict: formula, character 9: no column "x"`)
}

func TestExactFitNamesItsCause(t *testing.T) {
	const rows = "y,a,b,c,f,g 3,1,1,7,p,u 6,2,2,1,q,u 6,4,1,2,r,u 15,5,5,5,p,v 0,0,0,3,q,v 7,1,3,1,r,v 4,2,1,9,p,v 9,3,3,2,p,u 5,1,2,2,q,u"
	for formula, want := range map[string]string{
		"y ~ c + a + f + b":                 "y follows exactly from a, b,",
		"y ~ a + I(2 * a) + b":              "y follows exactly from a, b,",
		"I(c + (f == 'q')) ~ a + f + c":     "follows exactly from f, c,",
		"I(c + (g == 'u')) ~ a + c + (1|g)": "within each level of g the response I(c + (g == \"u\")) follows exactly from c,",
	} {
		_, err := fromText(t, rows, formula, Settings{})
		assert.ErrorContains(t, err, want)
	}
}
