package main

import (
	"encoding/json"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

func sample(t *testing.T, name string, pairs int) row {
	t.Helper()
	list := experiments()
	e := list[slices.IndexFunc(list, func(e experiment) bool { return e.name == name })]
	if e.pairs = pairs; testing.Short() {
		e.pairs = max(12, pairs/10)
	}
	r, err := e.measure(1)
	require.NoError(t, err)
	return r
}

func TestKnownMeetingTimes(t *testing.T) {
	for _, c := range []struct {
		name     string
		pairs    int
		want, se float64
	}{
		{"elliptical50-gcrefl", 100, 850, 50},
		{"elliptical100-gcrefl", 50, 2200, 150},
		{"elliptical50-reflection", 40, 7100, 1600},
		{"exponential-shared-uniform", 5000, 74.7, 0.5},
		{"exponential-maximal", 5000, 61.0, 0.4},
		{"pumps-gibbs", 5000, 1.93, 0.013},
	} {
		r := sample(t, c.name, c.pairs)
		testkit.Within(t, c.name, c.want, r.Mean, math.Hypot(c.se, r.SE))
	}
	require.Less(t, sample(t, "normal1000-hmc", 100).Mean, 25.0)
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	require.NoError(t, run(&out, "normal10-hmc", 1, true))
	var rows []map[string]any
	require.NoError(t, json.Unmarshal([]byte(out.String()), &rows))
	require.Len(t, rows, 1)
	require.Equal(t, "normal10-hmc", rows[0]["case"])
	require.Greater(t, rows[0]["mean"], rows[0]["se"])

	out.Reset()
	require.NoError(t, run(&out, "normal10-hmc", 1, false))
	require.Regexp(t, `meeting time.*evaluations\n *normal10-hmc +10000 +1 `, out.String())
	require.ErrorContains(t, run(&out, "nonesuch", 1, false), "no case")
}
