package diagnostics

import (
	"fmt"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/text/show"
)

func nonFinite(r *estimator.Result) string {
	var found []string
	for _, e := range r.Estimates {
		switch {
		case e.NonFinite == 1:
			found = append(found, fmt.Sprintf("%q (always)", e.Name))
		case e.NonFinite > 0:
			found = append(found, fmt.Sprintf("%q (%.3g%% of the time)", e.Name, 100*e.NonFinite))
		}
	}
	if found == nil {
		return ""
	}
	return fmt.Sprintf("These quantities were NaN or infinite: %s. They have no mean. Their rows describe only the finite values, "+
		"and are consistent but not unbiased. The other quantities are not affected.", show.List(found, 5, ", "))
}
