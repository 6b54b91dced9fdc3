package warning

import "github.com/umcmc/umcmc/internal/text/show"

// MassAtBound is for a parameter of which a share of the mass is lost to rounding.
func MassAtBound(parameter string, share float64) Warning {
	return newf(CodeMassAtBound, "Roughly %s of the mass of %s is too near a bound, or too large, for its density to be computed. "+
		"It is left out, so the estimates are biased. Take the logs of its distances from its bounds exactly, "+
		"with model.LogGaps or a distribution of package model, or use a prior with less mass there.", show.Percent(share), parameter)
}

// OneWorker is for a target that threads cannot share.
func OneWorker(reason string) Warning {
	return newf(CodeOneWorker, "Only one worker is used: %s", reason)
}
