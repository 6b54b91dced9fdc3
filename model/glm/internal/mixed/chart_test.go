package mixed

import (
	"fmt"
	"math"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

// eachToy runs a test on each design, with each likelihood: in the chosen bases, or in all.
func eachToy(t *testing.T, all bool, test func(t *testing.T, m *toy, c *Chart)) {
	for _, f := range fittedToys() {
		if all || f.chosen {
			t.Run(f.name, func(t *testing.T) { test(t, f.toy, f.chart) })
		}
	}
}

type fittedToy struct {
	name   string
	toy    *toy
	chart  *Chart
	chosen bool
}

var fittedToys = sync.OnceValue(func() (all []fittedToy) {
	for name, d := range designs {
		for _, gaussian := range []bool{true, false} {
			m, name := newToy(d, 72, 3, gaussian, 0), fmt.Sprint(name, " gaussian=", gaussian)
			c := m.chart()
			all = append(all, fittedToy{name, m, c, true})
			if c.Orthogonal() == nil {
				continue
			}
			for _, bases := range [][]basis{nil, c.newBases(m.terms, orthogonal), c.newBases(m.terms, 0)} {
				all = append(all, fittedToy{name, m, c.fit(m.layout, m, m.rows(), bases), false})
			}
		}
	}
	short := newToy(designs["nested"], 12, 14, true, 0)
	short.FewRows = true
	return append(all, fittedToy{"few rows", short, short.chart(), true})
})

func checkGradient(t *testing.T, m *toy, c *Chart, u []float64) {
	t.Helper()
	f, grad := func(u []float64) float64 { return c.LogProb(m, nil, u) }, point(c.Dim(), 9)
	require.Equal(t, f(u), c.LogProb(m, grad, u))
	require.InDeltaSlice(t, fd.Gradient(nil, f, u, &fd.Settings{Formula: fd.Central, Step: 1e-5}), grad, 1e-5)
}

func TestDensityIsTheModelsWithItsJacobian(t *testing.T) {
	eachToy(t, true, func(t *testing.T, m *toy, fitted *Chart) {
		for _, c := range []*Chart{fitted, fitted.Plain()} {
			u, values := point(c.Dim(), 1), zeros(c.Dim())
			f := func(values, u []float64) { c.Values(values[:c.parameters], values[c.parameters:], u) }
			f(values, u)
			require.InDelta(t, m.joint(values, c.parameters)+logJacobian(f, u), c.LogProb(m, nil, u), 1e-5)
			checkGradient(t, m, c, u)
		}
	})
}

func checkMapToPlain(t *testing.T, m *toy, c *Chart) {
	t.Helper()
	u, x, back := point(c.Dim(), 2), zeros(c.Dim()), zeros(c.Dim())
	u[c.Coefficients+c.Own] = -3.2 // past a warp's last knot
	logDet := c.Forward(x, u)
	require.InDelta(t, logJacobian(func(x, u []float64) { c.Forward(x, u) }, u), logDet, 1e-5)
	require.InDelta(t, c.Plain().LogProb(m, nil, x)+logDet, c.LogProb(m, nil, u), 1e-7)
	c.Inverse(back, x)
	require.InDeltaSlice(t, u, back, 1e-7)
}

func TestMapToPlainCoordinates(t *testing.T) { eachToy(t, true, checkMapToPlain) }

// The last nest of a Gaussian model is standard normal whatever the rest is. So the
// chart without it is the full chart's marginal, but for the coordinates of the parameters.
func TestCollapsedNestIsIntegratedOut(t *testing.T) {
	for name, d := range designs {
		full, short := newToy(d, 72, 3, true, 0), newToy(d, 72, 3, true, 3)
		whole, part := full.chart(), short.chart()
		checkMapToPlain(t, short, part)
		checkGradient(t, short, part, point(part.Dim(), 1))

		u, x, grad := point(whole.Dim(), 1), zeros(whole.Dim()), zeros(whole.Dim())
		rest := u[part.Dim():]
		require.NotEmpty(t, rest, name)
		height := whole.LogProb(full, grad, u)
		add(grad[part.Dim():], 1, rest)
		require.InDeltaSlice(t, zeros(len(rest)), grad[part.Dim():], 1e-8, name)

		whole.Forward(x, u)
		head := func(y, v []float64) {
			whole.Forward(x, slices.Concat(v, rest))
			copy(y, x)
		}
		want := part.Plain().LogProb(short, nil, x[:part.Dim()]) + logJacobian(head, u[:part.Dim()])
		require.InDelta(t, want, height+dot(rest, rest)/2, 1e-5, name)
	}
}

// misfit returns the mean square of the gradient less a standard normal's, for each coordinate.
func misfit(m *toy, c *Chart) (mean float64) {
	const points = 100
	grad := zeros(c.Dim())
	for seed := range uint64(points) {
		u := point(c.Dim(), seed)
		c.LogProb(m, grad, u)
		add(grad, 1, u)
		mean += dot(grad, grad) / points / float64(c.Dim())
	}
	return mean
}

func TestChartIsNearlyStandardNormal(t *testing.T) {
	eachToy(t, false, func(t *testing.T, m *toy, c *Chart) { assert.Less(t, misfit(m, c), 0.1) })
}

// The quantiles of the log of an exponential variable are known.
func TestWarpMatchesQuantiles(t *testing.T) {
	x := floats.Span(zeros(40), -14, 3)
	logDensity := zeros(len(x))
	for i, v := range x {
		logDensity[i] = v - math.Exp(v)
	}
	w, ok := newWarp(x, logDensity)
	require.True(t, ok)
	central := &fd.Settings{Formula: fd.Central, Step: 1e-6}
	for u := -4.05; u < 4; u += 0.3 {
		value, slope, curve := w.at(u)
		if math.Abs(u) < reach {
			assert.InDelta(t, math.Log(-math.Log(distuv.UnitNormal.Survival(u))), value, 0.01)
		}
		assert.InDelta(t, u, w.inverse(value), 1e-12)
		assert.InDelta(t, fd.Derivative(func(u float64) float64 { v, _, _ := w.at(u); return v }, u, central), slope, 1e-7)
		assert.InDelta(t, fd.Derivative(func(u float64) float64 { _, s, _ := w.at(u); return math.Log(s) }, u, central), curve, 1e-7)
	}
}

func TestTheToysCoverRidges(t *testing.T) {
	var ridges []int
	for _, f := range fittedToys() {
		ridges = append(ridges, len(f.chart.marginal.ridges))
	}
	assert.Subset(t, ridges, []int{1, 2})
}

// A mixture of two normals, with a valley of e^-13 between them.
func TestQuantileFollowsTwoModes(t *testing.T) {
	broad, narrow := distuv.Normal{Mu: -6, Sigma: 1.5}, distuv.Normal{Mu: 3, Sigma: 0.2}
	knots := floats.Span(zeros(2000), -13, 4)
	logs := zeros(len(knots))
	for k, x := range knots {
		logs[k] = math.Log(9*broad.Prob(x) + narrow.Prob(x))
	}
	q, central := newQuantile(knots, logs), &fd.Settings{Formula: fd.Central, Step: 1e-7}
	for _, u := range []float64{-50, -6, -2, -0.1, 0, 1.2, 1.4, 3, 6, 50} {
		value, logSlope, curve, _ := q.at(u)
		assert.InDelta(t, distuv.UnitNormal.CDF(u), 0.9*broad.CDF(value)+0.1*narrow.CDF(value), 1e-4)
		assert.InDelta(t, u, q.inverse(value), 1e-10)
		assert.InEpsilon(t, fd.Derivative(func(u float64) float64 { v, _, _, _ := q.at(u); return v }, u, central), math.Exp(logSlope), 1e-5)
		assert.InDelta(t, fd.Derivative(func(u float64) float64 { _, s, _, _ := q.at(u); return s }, u, central), curve, 1e-4)
	}
}

func TestTermsAreSortedIntoNests(t *testing.T) {
	m := newToy(designs["crossed"], 72, 2, true, 0)
	const rater, class, school = 0, 1, 2
	assert.Equal(t, [][]int{{rater}, {school, class}}, sortIntoNests(m.terms))
}
