package report_test

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"errors"
	"html"
	"image/png"
	"io"
	"math"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/report"
)

type normal struct{}

func (normal) Dim() int                    { return 1 }
func (normal) LogProb(x []float64) float64 { return -x[0] * x[0] / 2 }

func walk(t *testing.T) *kernel.RandomWalk {
	t.Helper()
	space, err := kernel.NewSpace(normal{}, kernel.SpaceSettings{})
	require.NoError(t, err)
	k, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})
	require.NoError(t, err)
	return k
}

// estimate returns a result whose component c is f(c, x), for x standard normal.
func estimate(t *testing.T, names []string, replicas int, f func(c int, x float64) float64) *umcmc.Result {
	t.Helper()
	h := estimator.Function[*kernel.Point]{Names: names, Eval: func(dst []float64, p *kernel.Point) {
		for c := range dst {
			dst[c] = f(c, p.X()[0])
		}
	}}
	res, err := estimator.Run(t.Context(), walk(t), h, estimator.Settings{Seed: 1, Replicas: replicas, K: 15, Lag: 15, M: 100})
	require.NoError(t, err)
	return &umcmc.Result{Result: *res}
}

func same(_ int, x float64) float64 { return x }

func page(t *testing.T, res *umcmc.Result, s report.Settings) string {
	t.Helper()
	var b strings.Builder
	require.NoError(t, report.Write(&b, res, s))
	return b.String()
}

// svgText returns the text of a plot, which must be well-formed and all finite.
func svgText(t *testing.T, p *report.Plot) string {
	t.Helper()
	var b bytes.Buffer
	require.NoError(t, p.WriteSVG(&b))
	require.NotRegexp(t, `NaN|Inf`, b.String())
	var text []string
	for d := xml.NewDecoder(&b); ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return strings.Join(text, "|")
		}
		require.NoError(t, err)
		if data, ok := token.(xml.CharData); ok && len(bytes.TrimSpace(data)) > 0 {
			text = append(text, string(data))
		}
	}
}

func TestPageOfARun(t *testing.T) {
	res, err := umcmc.Estimate(t.Context(), normal{}, umcmc.Options{Seed: 12345, Replicas: 100})
	require.NoError(t, err)
	s := report.Settings{Title: "A title", Command: "umcmc fit a.csv"}
	got := page(t, res, s)
	previous := 0
	for _, want := range []string{
		"<h1>A title", "No sign of trouble", "All 100 pairs", "x[0]", "Histogram of x[0]", "share of pairs still apart",
		"burn-in: 0.03 after", res.BurnIn.String(), "umcmc fit a.csv", "<dd>12345</dd>", "Plan from the pilot",
	} {
		i := strings.Index(got[previous:], want)
		require.GreaterOrEqual(t, i, 0, "%q is missing or out of order", want)
		previous += i
	}
	assert.NotRegexp(t, `<script|src=|url\(|@import|https?:|ZgotmplZ|NaN`, got)
	assert.Equal(t, got, page(t, res, s))

	data, err := json.Marshal(res)
	require.NoError(t, err)
	var read umcmc.Result
	require.NoError(t, json.Unmarshal(data, &read))
	assert.Contains(t, page(t, &read, s), res.BurnIn.String())
}

func TestTitleNamesTheModel(t *testing.T) {
	for want, lines := range map[string][]string{
		"y ~ a:b":              {"formula: y ~ a:b", "family: gaussian"},
		"schools_model":        {"model: schools_model", "Stan: 2.36.0"},
		"Unbiased MCMC report": {"gradient: exact"},
	} {
		res := &umcmc.Result{Model: lines}
		assert.Contains(t, page(t, res, report.Settings{}), "<h1>"+want+"</h1>")
		assert.Contains(t, page(t, res, report.Settings{Title: "Mine"}), "<h1>Mine</h1>")
	}
}

func TestRowHoldsItsNumbers(t *testing.T) {
	res := &umcmc.Result{Result: estimator.Result{Replicas: 10000, Estimates: []estimator.Estimate{
		{Name: "a", Mean: 1, SE: 0.05, SD: 2, SDSE: 0.04, Q05: -2, Q50: 0.5, Q95: 4},
	}}}
	got := page(t, res, report.Settings{})
	assert.Regexp(t, `>1\.00<.*>2\.00<.*>0\.50<.*>-2\.00 to 4\.00<.*x1="27%" x2="96%".*cx="61\.5%".*"error first">0\.05<.*>0\.04<`, got)
	assert.Contains(t, got, "All 10,000 pairs")
	assert.Contains(t, got, "2.5% of its sd")
	assert.Contains(t, got, "too few to vouch for a burn-in")
}

func TestVerdictFollowsTheResult(t *testing.T) {
	res := estimate(t, []string{"a"}, 20, same)
	res.Warnings = []diagnostics.Warning{{Code: "stuck", Message: "try smaller steps"}}
	for partial, headline := range map[bool]string{false: "Read this warning", true: "The run is incomplete"} {
		res.Partial = partial
		got := page(t, res, report.Settings{})
		assert.Contains(t, got, headline)
		assert.Contains(t, got, "try smaller steps")
		assert.NotContains(t, got, "No sign of trouble")
	}
}

func TestNamesStayText(t *testing.T) {
	const evil = `"'></svg><script>x&lt;`
	res := estimate(t, []string{evil, "a\x00\n\xff\u202e"}, 20, same)
	res.Model = []string{evil + ": " + evil, evil}
	res.Warnings = []diagnostics.Warning{{Code: evil, Message: evil}}
	got := page(t, res, report.Settings{Title: evil, Command: evil})
	assert.NotRegexp(t, "<script|\x00|\u202e", got)
	assert.Equal(t, 13, strings.Count(html.UnescapeString(got), evil))

	p, err := report.Histogram(&res.Result, 0)
	require.NoError(t, err)
	assert.Contains(t, svgText(t, p), evil)
	p, err = report.Intervals(&res.Result)
	require.NoError(t, err)
	assert.Contains(t, svgText(t, p), `a\x00\n`)
}

func TestPageOf500Parameters(t *testing.T) {
	got := page(t, estimate(t, make([]string, 500), 4, same), report.Settings{})
	assert.Equal(t, 500, strings.Count(got, `<th scope="row"`))
	assert.Equal(t, 500, strings.Count(got, "<figure"))
	assert.Contains(t, got, "<summary>485 more")
	assert.Less(t, len(got), 3<<20)
}

func TestHistogramIsTheDensity(t *testing.T) {
	res := estimate(t, []string{"x", "x > 1"}, 2000, func(c int, x float64) float64 {
		if c == 0 {
			return 5 + 2*x
		}
		return max(0, math.Copysign(1, x-1))
	})
	// Over 30,000 of the draws are effective, and a count has a variance below its mean.
	se := func(mass float64) float64 { return math.Sqrt(mass / 30000) }
	cdf := func(v float64) float64 { return math.Erfc(-(v-5)/2/math.Sqrt2) / 2 }
	p, err := report.Histogram(&res.Result, 0)
	require.NoError(t, err)
	l := p.Lines[0]
	require.Greater(t, len(l.X), 30)
	for i := 1; i < len(l.X)-1; i++ {
		want := cdf(l.X[i+1]) - cdf(l.X[i])
		testkit.Within(t, "bar", want, l.Y[i]*(l.X[i+1]-l.X[i]), se(want))
	}
	p, err = report.Histogram(&res.Result, 1)
	require.NoError(t, err)
	assert.Equal(t, []float64{-0.5, -0.5, 0.5, 1.5}, p.Lines[0].X)
	testkit.Within(t, "P(x > 1)", 1-cdf(7), p.Lines[0].Y[2], res.Estimates[1].SE)
}

func TestAwkwardComponentsAreDrawn(t *testing.T) {
	res := estimate(t, make([]string, 8), 20, func(c int, x float64) float64 {
		return [...]float64{0, 3.25, 1e-100 * x, 1e100 * x, 1e9 + x, 1e16 + x, math.Exp(5 * x), math.Round(1000 * x)}[c]
	})
	for c := range res.Estimates {
		p, err := report.Histogram(&res.Result, c)
		require.NoError(t, err)
		assert.Contains(t, svgText(t, p), "density")
	}
}

func TestConvergencePlots(t *testing.T) {
	meet := func(lag, limit int) *diagnostics.Meetings {
		m, err := diagnostics.Meet(t.Context(), walk(t), diagnostics.Settings{Seed: 1, Replicas: 300, Lag: lag, Limit: limit})
		require.NoError(t, err)
		return m
	}
	m := meet(1, 0)
	p := report.TotalVariation(m, &diagnostics.BurnIn{TV: 0.1, Iterations: 9})
	assert.Regexp(t, "Craiu–Meng.*burn-in: 0.1 after 9", svgText(t, p))
	for i, x := range p.Lines[0].X {
		b := m.TV(int(x))
		assert.Equal(t, [3]float64{b.Lower, b.Value, b.Upper}, [3]float64{p.Lines[0].Lower[i], p.Lines[0].Y[i], p.Lines[0].Upper[i]})
	}
	censored := meet(1, 2)
	assert.Contains(t, svgText(t, report.Survival(censored)), "censored at 2")
	assert.Contains(t, svgText(t, report.TotalVariation(censored, nil)), "did not meet")
	assert.Contains(t, svgText(t, report.TotalVariation(meet(0, 0), nil)), "no lag")
	assert.Contains(t, svgText(t, report.Survival(nil)), "no meeting times")

	var b bytes.Buffer
	require.NoError(t, p.WritePNG(&b))
	image, err := png.Decode(&b)
	require.NoError(t, err)
	assert.Equal(t, "(960,600)", image.Bounds().Max.String())
}

func TestAnyNumbersCanBePlotted(t *testing.T) {
	odd := []float64{0, 1, -1, 1 + 1e-13, 5e-324, 1e-300, 1e300, -1e306, math.MaxFloat64, math.Inf(1), math.Inf(-1), math.NaN()}
	rng := testkit.Rand(1)
	for i := range 400 {
		n := rng.IntN(4)
		values := func() []float64 {
			v := make([]float64, n)
			for j := range v {
				v[j] = odd[rng.IntN(len(odd))]
			}
			return v
		}
		l := report.Line{X: values(), Y: values(), Lower: values(), Upper: values(), Steps: i%3 == 0, Dots: i%5 == 0}
		svgText(t, &report.Plot{LogY: i%2 == 0, Lines: []report.Line{l}})
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, io.ErrShortWrite }

func TestErrors(t *testing.T) {
	res := estimate(t, []string{"a"}, 4, same)
	assert.ErrorIs(t, report.Write(fullDisk{}, res, report.Settings{}), io.ErrShortWrite)
	assert.ErrorIs(t, new(report.Plot).WriteSVG(fullDisk{}), io.ErrShortWrite)
	assert.ErrorIs(t, report.Write(io.Discard, nil, report.Settings{}), invalid.Err)
	assert.ErrorIs(t, (&report.Plot{Width: math.NaN()}).WritePNG(io.Discard), invalid.Err)
	assert.ErrorIs(t, (&report.Plot{Lines: []report.Line{{X: []float64{1}}}}).WriteSVG(io.Discard), invalid.Err)
	_, err := report.Histogram(&res.Result, 1)
	assert.ErrorIs(t, err, invalid.Err)
	_, err = report.Intervals(&res.Result, -1)
	assert.ErrorIs(t, err, invalid.Err)
}
