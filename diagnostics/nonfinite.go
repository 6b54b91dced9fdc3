package diagnostics

import (
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/warning"
)

func nonFinite(r *estimator.Result) []Warning {
	var lapses []warning.Lapse
	for c, e := range r.Estimates {
		if e.NonFinite > 0 {
			lapses = append(lapses, warning.Lapse{Name: e.Name, Share: e.NonFinite})
			doubt(&r.Estimates[c], CodeNonFinite)
		}
	}
	if lapses == nil {
		return nil
	}
	return []Warning{warning.NonFinite(lapses)}
}
