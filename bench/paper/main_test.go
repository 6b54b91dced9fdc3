package main

import (
	"bytes"
	"encoding/json"
	"io"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/testkit"
)

func runJSON[T any](t *testing.T, args ...string) []T {
	t.Helper()
	var out bytes.Buffer
	require.NoError(t, run(t.Context(), append([]string{"-json"}, args...), &out, io.Discard))
	var list []T
	require.NoError(t, json.Unmarshal(out.Bytes(), &list))
	return list
}

func TestTable1(t *testing.T) {
	// The mean and standard error of 20,000 runs of an independent implementation.
	want := map[string][4][2]float64{
		"reflection":        {{31.9, 0.2}, {53.4, 0.3}, {68.6, 0.4}, {31.8, 0.2}},
		"semi-independent":  {{55.3, 0.3}, {83.2, 0.6}, {106.2, 0.7}, {55.5, 0.3}},
		"optimal-transport": {{106.4, 0.7}, {152.3, 1.0}, {190.9, 1.3}, {106.4, 0.7}},
		"independent":       {{273.3, 2.0}, {309.5, 2.2}, {330.5, 2.3}, {273.9, 2.0}},
	}
	args := []string{"table1"}
	if testing.Short() {
		args = []string{"-runs", "300", "table1"}
	}
	cells := runJSON[cell](t, args...)
	require.Len(t, cells, 16)
	for i, c := range cells {
		require.Equal(t, []string{"same", "independent", "antithetic", "optimal-transport"}[i%4], c.Acceptance)
		w := want[c.Proposal][i%4]
		testkit.Within(t, c.Proposal+"/"+c.Acceptance, w[0], c.Mean, math.Hypot(c.SE, w[1]))
	}
}

func TestReflectionByDimension(t *testing.T) {
	l := lab{ctx: t.Context(), seed: 1, runs: 300}
	for d, want := range map[int][2]float64{1: {2.8, 0.03}, 5: {12.9, 0.1}, 20: {79.7, 0.9}, 50: {261, 2.5}, 100: {630, 5.6}} {
		mean, se, err := l.meetingTime(maximal[0], d)
		require.NoError(t, err)
		testkit.Within(t, "meeting time", want[0], mean, math.Hypot(se, want[1]))
	}
}

// Two independent increments have a negative inner product half the time, and at
// d = 50 they are never made to meet.
func TestTransportChoiceWithIndependentResiduals(t *testing.T) {
	share, se, err := lab{ctx: t.Context(), seed: 1, runs: 100}.antitheticShare(maximal[3], 50)
	require.NoError(t, err)
	testkit.Within(t, "share", 0.5, share, se)
	assert.InEpsilon(t, 0.5/math.Sqrt(100*choiceSteps), se, 0.3)
}

func TestSemiIndependent(t *testing.T) {
	pair := coupling.Pair{X: []float64{1, 1}, Y: []float64{4, 5}, SD: 2}
	xp, yp, rng := make([]float64, 2), make([]float64, 2), testkit.Rand(1)
	var squares, products []float64
	for range 10000 {
		semiIndependent{}.Draw(xp, yp, &pair, rng)
		require.InDelta(t, 0.8*xp[0]-0.6*xp[1], 0.8*yp[0]-0.6*yp[1], 1e-12)
		xi, eta := 0.6*(xp[0]-1)+0.8*(xp[1]-1), 0.6*(yp[0]-4)+0.8*(yp[1]-5)
		squares, products = append(squares, eta*eta), append(products, xi*eta)
	}
	testkit.MeanWithin(t, "variance", 4, squares)
	testkit.MeanWithin(t, "covariance", 0, products)
}

func TestEveryExperimentRuns(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(t.Context(), []string{"-runs", "2", "all"}, &out, io.Discard))
	assert.NotRegexp(t, "NaN|Inf", out.String())
	for _, e := range experiments {
		assert.Contains(t, out.String(), e.name+": ")
	}
}

func TestFiguresAreSaved(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, run(t.Context(), []string{"-runs", "2", "-out", dir, "hybrids"}, io.Discard, io.Discard))
	for _, name := range []string{"hybrids.svg", "hybrids.png", "hybrids-log.svg", "hybrids-log.png"} {
		assert.FileExists(t, filepath.Join(dir, name))
	}
}

func TestSimulatedMeetingProbability(t *testing.T) {
	checked := 0
	for _, p := range runJSON[point](t, "-runs", "10000", "meeting-probability") {
		if p.Series == "simulated" && p.X <= 5 {
			testkit.Within(t, "probability", math.Erfc(p.X/2/math.Sqrt2), p.Mean, p.SE)
			checked++
		}
	}
	assert.Equal(t, 11, checked)
}

func TestWrongCalls(t *testing.T) {
	for _, args := range [][]string{{}, {"table2"}, {"-runs", "1", "table1"}, {"-x"}, {"table1", "-json"}} {
		var stderr strings.Builder
		assert.ErrorIs(t, run(t.Context(), args, io.Discard, &stderr), errUsage)
		assert.Contains(t, stderr.String(), "transport-choice")
	}
}
