package report_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/report"
)

func TestCheckedDrawsAreOverlaidWorstFirst(t *testing.T) {
	names := []string{"near", "<b>far</b>"}
	res := estimate(t, names, 200, same)
	values, rng := mat.NewDense(1000, 3, nil), testkit.Rand(1)
	values.Apply(func(_, j int, _ float64) float64 { return rng.NormFloat64() + 40*float64(j) }, values)
	require.NoError(t, res.CheckDraws(t.Context(), &umcmc.Draws{Names: append(names, "<i>extra"), Chains: 2, Values: values}))

	html := page(t, res, report.Settings{})
	assert.Contains(t, html, "No sign of trouble in our own run")
	assert.Regexp(t, `verdict bad">\s*<h2>The checked draws do not pass`, html)
	assert.NotRegexp(t, `<[bi]>`, html)
	overlays := strings.Split(html, `aria-label="Their histogram of `)[1:]
	require.Len(t, overlays, 2)
	assert.True(t, strings.HasPrefix(overlays[0], "&lt;b&gt;far"))
	far, _, _ := strings.Cut(overlays[0], "</figure>")
	assert.Contains(t, far, ">40</text>", "the axis reaches their draws")
	assert.Contains(t, far, "#D55E00", "which have a color of their own")

	text, err := json.Marshal(res)
	require.NoError(t, err)
	var back umcmc.Result
	require.NoError(t, json.Unmarshal(text, &back))
	assert.Contains(t, page(t, &back, report.Settings{}), "bulk ESS")
}
