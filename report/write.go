package report

import (
	"bytes"
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

// The page shows the first few histograms, folds the others away, and draws no
// more than a browser lays out quickly. A long series has its own plot instead.
const (
	openHistograms   = 15
	seriesHistograms = 100
	mostHistograms   = 1000
)

var (
	//go:embed page.html
	pageText string

	//go:embed page.css
	styleText string
)

// Settings are what a report shows besides the result.
type Settings struct {
	// Title heads the page. The default is the formula of a regression or the name of
	// a Stan model, and otherwise "Unbiased MCMC report".
	Title string

	// Command is the command line that repeats the run, if there is one.
	Command string

	_ [0]func() // not comparable, so that any field can be added
}

// Write writes the report of res as one HTML page, which has no scripts and loads
// nothing. Equal results give equal pages.
//
// A result read back from JSON has no replicas, so its page has no histograms and no
// plots of meeting times.
func Write(w io.Writer, res *umcmc.Result, settings Settings) error {
	if res == nil {
		return errNilResult
	}
	if w == nil {
		return invalid.Errorf("the writer is nil")
	}
	p := page{
		Title: cmp.Or(settings.Title, modelName(res), "Unbiased MCMC report"), Command: settings.Command,
		Style:  template.CSS(styleText),
		Result: res, Verdict: judge(res), Claims: warning.Despite(res.Warnings), Model: facts(res.Model), Run: runFacts(res),
	}
	p.Claims.Means = p.Claims.Means && !res.Partial
	doubts := make([]string, len(res.Estimates))
	for c, e := range res.Estimates {
		doubts[c] = e.Doubts
	}
	p.Spared = !res.Partial && warning.SpareUnmarked(res.Warnings, doubts)
	if err := p.tabulate(res); err != nil {
		return err
	}
	check, err := newCheck(res)
	if err != nil {
		return err
	}
	p.Check = check
	if res.Plan != nil {
		p.Plan = facts(strings.Split(strings.TrimSpace(res.Plan.String()), "\n"))
	}
	if len(res.MeetingTimes) > 0 {
		if err := p.draw(res); err != nil {
			return err
		}
	}
	t, err := template.New("page").Funcs(template.FuncMap{"text": text, "count": func(n int) string { return count(int64(n)) }}).Parse(pageText)
	if err != nil {
		return err
	}
	var html bytes.Buffer
	if err := t.Execute(&html, p); err != nil {
		return err
	}
	_, err = html.WriteTo(w)
	return err
}

// page is what page.html shows. The template escapes all but the fields of type
// template.HTML, which are plots, whose text the SVG writer has escaped.
type page struct {
	Title, Command   string
	Style            template.CSS
	Result           *umcmc.Result
	Verdict          verdict
	Check            *check
	Claims           warning.Claims
	Spared           bool   // the means of rows with no mark stand
	Rows             []*row // those in no series
	Series           []*series
	Open, Folded     []*row // those with histograms
	Undrawn          int
	Survival, TV     template.HTML
	Model, Run, Plan []fact
}

func (p *page) tabulate(res *umcmc.Result) error {
	rows := make([]*row, len(res.Estimates))
	for c, e := range res.Estimates {
		rows[c] = newRow(c, e)
	}
	p.Rows, p.Series = split(res.Estimates, rows)
	for _, s := range p.Series {
		if err := s.finish(&res.Result); err != nil {
			return err
		}
	}
	return nil
}

func (p *page) draw(res *umcmc.Result) error {
	m, err := diagnostics.NewMeetings(res.Lag, res.MeetingTimes)
	if err != nil {
		return err
	}
	if p.Survival, err = inline(Survival(m), 380, 230); err != nil {
		return err
	}
	if p.Claims.Distance {
		if p.TV, err = inline(TotalVariation(m, res.BurnIn), 380, 230); err != nil {
			return err
		}
	}
	drawn := slices.Clone(p.Rows)
	for _, s := range p.Series {
		if len(s.Rows) <= seriesHistograms {
			drawn = append(drawn, s.Rows...)
		}
	}
	drawn = slices.DeleteFunc(drawn, func(r *row) bool { return blank(res.Estimates[r.Index]) })
	drawn = drawn[:min(len(drawn), mostHistograms)]
	for _, r := range drawn {
		h, err := Histogram(&res.Result, r.Index)
		if err != nil {
			return err
		}
		h.XLabel, h.YLabel, h.bare = "", "", true
		if r.Histogram, err = inline(h, 150, 84); err != nil {
			return err
		}
	}
	open := min(len(drawn), openHistograms)
	if len(drawn) > open && len(p.Rows) > 0 {
		open = min(open, len(p.Rows))
	}
	p.Open, p.Folded, p.Undrawn = drawn[:open], drawn[open:], len(res.Estimates)-len(drawn)
	return nil
}

// inline returns a plot as an element of the page, which gives it its title.
func inline(p *Plot, width, height float64) (template.HTML, error) {
	p.Title, p.Width, p.Height = "", width, height
	var svg strings.Builder
	if err := p.WriteSVG(&svg); err != nil {
		return "", err
	}
	_, element, _ := strings.Cut(svg.String(), "<svg ")
	element = strings.Replace(element, `xmlns="http://www.w3.org/2000/svg"`, "", 1)
	element = strings.Replace(element, `xmlns:xlink="http://www.w3.org/1999/xlink"`, "", 1)
	return template.HTML("<svg " + element), nil
}

type fact struct{ Key, Value string }

func facts(lines []string) []fact {
	all := make([]fact, len(lines))
	for i, line := range lines {
		key, value, found := strings.Cut(line, ": ")
		if !found {
			key, value = "", line
		}
		all[i] = fact{key, value}
	}
	return all
}

// modelName returns what the target's description calls it, if anything.
func modelName(res *umcmc.Result) string {
	for _, f := range facts(res.Model) {
		if f.Key == "formula" || f.Key == "model" {
			return shorten(f.Value, 120)
		}
	}
	return ""
}

func runFacts(res *umcmc.Result) []fact {
	all := []fact{
		{"vector paths", cmp.Or(strings.Join(res.VectorPaths, ", "), "unrecorded")},
		{"seed", strconv.FormatUint(res.Seed, 10)},
		{"replicas", strconv.Itoa(res.Replicas)},
		{"evaluations", count(res.Evaluations) + ", of which " + count(res.PilotEvaluations) + " in the pilot"},
	}
	if res.Plan == nil {
		all = append(all, fact{"kernel", string(res.Kernel)}, fact{"iterations", fmt.Sprintf("k = %d, lag = %d, m = %d", res.K, res.Lag, res.M)})
	}
	if v := version(); v != "" {
		all = append(all, fact{"umcmc", v})
	}
	return all
}

// version returns that of this module in the running program, if it is known.
func version() string {
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return ""
	}
	for _, m := range append(info.Deps, &info.Main) {
		if m.Path == "github.com/umcmc/umcmc" && m.Version != "(devel)" {
			return m.Version
		}
	}
	return ""
}

// count writes n with commas between its thousands.
func count(n int64) string {
	digits := strconv.FormatInt(n, 10)
	for i := len(digits) - 3; i > 0 && digits[i-1] != '-'; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}
