package report_test

import (
	"fmt"
	"html"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/report"
)

// numbered returns n estimates whose means go up and down: 0, −1, 2, −3 and so on.
func numbered(format string, n int) (all []estimator.Estimate) {
	for i := range n {
		mean := float64(i * (1 - 2*(i%2)))
		all = append(all, estimator.Estimate{Name: fmt.Sprintf(format, i+1), Mean: mean, SE: 0.01, SD: 1, Q05: mean - 2, Q50: mean, Q95: mean + 2})
	}
	return all
}

func pageOf(t *testing.T, groups ...[]estimator.Estimate) string {
	t.Helper()
	res := new(umcmc.Result)
	for _, g := range groups {
		res.Estimates = append(res.Estimates, g...)
	}
	return page(t, res, report.Settings{})
}

func matches(pattern, text string) (all []string) {
	for _, m := range regexp.MustCompile(pattern).FindAllStringSubmatch(text, -1) {
		all = append(all, html.UnescapeString(m[1]))
	}
	return all
}

func TestLongSeriesAreFoldedBehindTheirEnds(t *testing.T) {
	got := pageOf(t, numbered("b%d", 1), numbered("g[%d]", 400), numbered("few[%d]", 2), numbered("predict[%d]", 2))
	assert.Equal(t, []string{"Predictions", "g"}, matches(`Means and intervals of (\w+)`, got))
	open, folded, _ := strings.Cut(got, "<details>")
	const names = `class="name" title="([^"]*)"`
	assert.Equal(t, []string{
		"b1", "few[1]", "few[2]", "predict[1]", "predict[2]", "g[399]", "g[397]", "g[395]", "g[396]", "g[398]", "g[400]",
	}, matches(names, open))
	assert.Len(t, matches(names, folded), 400)
}

func TestTenThousandPredictions(t *testing.T) {
	got := pageOf(t, numbered("predict[%d]", 10000))
	plot := matches(`(?s)intervals of Predictions">(.*?)</svg>`, got)[0]
	assert.Less(t, len(plot), 200<<10)
	assert.Contains(t, plot, "in order of their means")
	assert.Contains(t, got, "All 10,000")
	assert.Less(t, len(got), 6<<20)
}

func TestOrderedPredictionsAndOddMembers(t *testing.T) {
	const evil = `</svg><script>`
	blank := []estimator.Estimate{{Name: "y_rep", NonFinite: 1}}
	got := pageOf(t, blank, numbered("predict[%d,low]", 40), numbered("predict[%d,high]", 40), numbered(evil+"[%d]", 20))
	assert.Equal(t, []string{"Predicted probability of low", "Predicted probability of high", evil}, matches(`Means and intervals of ([^"]+)`, got))
	assert.Contains(t, got, "in the order of the rows")
	assert.NotContains(t, got, "<script")
	assert.Regexp(t, `y_rep</th><td class="mean">NaN<`, got)
}

func TestWarningsVoidThePagesClaims(t *testing.T) {
	res := estimate(t, []string{"a"}, 400, same)
	res.BurnIn = &diagnostics.BurnIn{TV: 0.01, Iterations: 20}
	for code, want := range map[string][3]bool{
		diagnostics.CodeOneWorker:        {true, true, true},
		diagnostics.CodeInfiniteVariance: {false, false, true},
		diagnostics.CodeMultimodal:       {false, false, false},
	} {
		res.Warnings = []diagnostics.Warning{{Code: code}}
		got := page(t, res, report.Settings{})
		assert.Equal(t, want, [3]bool{strings.Contains(got, "unbiased"), strings.Contains(got, "no such bias"), strings.Contains(got, "total variation")}, code)
	}
}

func TestTheEvidenceHasItsOwnSection(t *testing.T) {
	res := &umcmc.Result{LogEvidence: &umcmc.Evidence{Mean: -123.456789, SE: 0.04}}
	assert.Regexp(t, `Log marginal likelihood</h2>\s.*>-123\.46, with se 0\.04<`, page(t, res, report.Settings{}))
	assert.NotContains(t, pageOf(t), "marginal likelihood")
}

func TestADoubtAboutOneRowSparesTheOthers(t *testing.T) {
	res := estimate(t, []string{"a", "b"}, 40, same)
	res.Estimates[1].Doubts = diagnostics.CodeUnseenEvent
	res.Warnings = []diagnostics.Warning{{Code: diagnostics.CodeUnseenEvent}}
	got := page(t, res, report.Settings{})
	assert.Equal(t, 1, strings.Count(got, `<abbr title="unseen-event">`))
	assert.Contains(t, got, "The other means are unbiased")
	assert.Contains(t, res.String(), "The other means are unbiased")

	res.LogEvidence = &umcmc.Evidence{Mean: 1, SE: 0.1}
	assert.NotContains(t, page(t, res, report.Settings{})+res.String(), "voids it")
	res.Warnings = append(res.Warnings, diagnostics.Warning{Code: diagnostics.CodeMultimodal})
	for _, text := range []string{page(t, res, report.Settings{}), res.String()} {
		assert.NotContains(t, text, "are unbiased")
		assert.Contains(t, text, "voids it")
	}
}
