package diagnostics

import (
	"math"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/warning"
)

func nonFinite(r *estimator.Result) []Warning {
	var lapses []warning.Lapse
	var failure warning.Failure
	if r.Failure != nil {
		failure.Share, failure.Message = r.Failure.Share, r.Failure.Message
	}
	for c, e := range r.Estimates {
		if e.NonFinite == 0 {
			continue
		}
		doubt(&r.Estimates[c], CodeNonFinite)
		// The two shares are sums of the same weights, in another order.
		if r.Failure != nil && math.Abs(e.NonFinite-failure.Share) < 1e-12 {
			failure.Bystanders++
		} else {
			lapses = append(lapses, warning.Lapse{Name: e.Name, Share: e.NonFinite})
		}
	}
	if lapses == nil && failure.Bystanders == 0 {
		return nil
	}
	return []Warning{warning.NonFinite(lapses, failure)}
}
