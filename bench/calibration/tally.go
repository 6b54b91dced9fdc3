package main

import (
	"fmt"
	"slices"

	"github.com/umcmc/umcmc/internal/testkit/families"
)

// The limits, as shares of the runs.
const (
	mostSilent, mostSilentOverall = 0.02, 0.01
	mostWarnedIfOrdinary          = 0.02
	leastRightIfHard              = 0.75
	leastCovered, mostCovered     = 0.90, 0.98
)

const header = "family                right  warned  silent  too dear  covered: means     sds  quantiles  evaluations: median      most"

// tally gathers runs. Each is right with no warning, warned, silently wrong, or too dear to finish. Coverage is
// that of the runs with no warning, right or not.
type tally struct {
	right, warned, silent, dear int
	quantiles, quantilesCovered int
	meansCovered, sdsCovered    float64
	evaluations                 []int64
}

func (t *tally) add(o outcome) {
	t.evaluations = append(t.evaluations, o.evaluations)
	switch {
	case o.dear:
		t.dear++
		return
	case o.warned():
		t.warned++
		return
	case o.Right:
		t.right++
	default:
		t.silent++
	}
	t.meansCovered += o.MeansCovered
	t.sdsCovered += o.SDsCovered
	t.quantiles += o.Quantiles
	t.quantilesCovered += o.QuantilesCovered
}

func (t *tally) share(runs int) float64 { return float64(runs) / float64(len(t.evaluations)) }

func (t *tally) coverage(covered float64) float64 { return covered / float64(t.right+t.silent) }

func (t *tally) passes(kind families.Kind) bool {
	honest := t.share(t.silent) <= mostSilent
	coverage := t.coverage(t.meansCovered)
	covers := leastCovered <= coverage && coverage <= mostCovered
	switch kind {
	case families.Ordinary:
		return honest && covers && t.share(t.warned) <= mostWarnedIfOrdinary
	case families.Hard:
		return honest && covers && t.share(t.right) >= leastRightIfHard
	}
	return honest
}

func (t *tally) row(name string, ok bool) string {
	verdict := "ok"
	if !ok {
		verdict = "MISSED"
	}
	quantiles := "-"
	if t.quantiles > 0 {
		quantiles = fmt.Sprintf("%.1f%%", 100*float64(t.quantilesCovered)/float64(t.quantiles))
	}
	sorted := slices.Sorted(slices.Values(t.evaluations))
	return fmt.Sprintf("%-20s %5.1f%%  %5.1f%%  %5.1f%%  %7.1f%%  %13.1f%%  %5.1f%%  %9s  %19d  %8d  %s", name,
		100*t.share(t.right), 100*t.share(t.warned), 100*t.share(t.silent), 100*t.share(t.dear),
		100*t.coverage(t.meansCovered), 100*t.coverage(t.sdsCovered), quantiles, sorted[len(sorted)/2], sorted[len(sorted)-1], verdict)
}
