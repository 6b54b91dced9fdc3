package report

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
)

// verdict is the plain answer to "can I trust this?".
type verdict struct {
	Class, Headline string
	Warnings        []diagnostics.Warning
	Reasons         []string
}

func judge(res *umcmc.Result) verdict {
	// That other draws differ is no reason to doubt ours, and has a section of its own.
	own := slices.DeleteFunc(slices.Clone(res.Warnings), func(w diagnostics.Warning) bool { return w.Code == diagnostics.CodeDrawsDiffer })
	v := verdict{Class: "good", Headline: "No sign of trouble"}
	if res.Check != nil {
		v.Headline += " in our own run"
	}
	switch n := len(own); {
	case res.Partial:
		v = verdict{Class: "bad", Headline: "The run is incomplete", Reasons: []string{
			"It stopped early, so even the means may be slightly biased. Finish it before you rely on them.",
		}}
	case n == 1:
		v = verdict{Class: "doubt", Headline: "Read this warning before you rely on the estimates"}
	case n > 1:
		v = verdict{Class: "doubt", Headline: fmt.Sprintf("Read these %d warnings before you rely on the estimates", n)}
	}

	v.Warnings = own
	v.Reasons = append(v.Reasons, fmt.Sprintf("All %s pairs of chains met, the slowest after %s.",
		count(int64(res.Replicas)), plural(res.Meeting.Max, "step")))
	worst := 0.0
	for _, e := range res.Estimates {
		if e.SD > 0 {
			worst = max(worst, e.SE/e.SD)
		} else if e.SE > 0 {
			return v // there is no sd to compare it with
		}
	}
	if worst > 0 {
		percent, _ := strconv.ParseFloat(strconv.FormatFloat(100*worst, 'g', 2, 64), 64)
		v.Reasons = append(v.Reasons, fmt.Sprintf("The largest Monte Carlo error of a mean is %v%% of its sd.", percent))
	}
	return v
}

func plural(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return count(int64(n)) + " " + noun
}
