package warning

import "github.com/umcmc/umcmc/internal/text/show"

// LateMeeting is for a pair that took far longer to meet than the pilot's 99% quantile.
func LateMeeting(longest, q99 int) Warning {
	return newf(CodeHeavyTail, "One pair took %d steps to meet, where 99%% of the pilot's pairs took at most %d. Chains get stuck somewhere, "+
		"and the standard errors may be too small. Raise k and m toward the longest time, or reparameterize the model.", longest, q99)
}

const stuckAdvice = " Use a smaller step or a better preconditioner, and check that the density is not zero around the start."

// FewMoves is for chains that accepted only this share of their proposals.
func FewMoves(share float64) Warning {
	return newf(CodeStuck, "The chains accepted only %s of their proposals."+stuckAdvice, show.Percent(share))
}

// NoChange is for a kernel that counts no proposals, under which no quantity changed.
func NoChange() Warning {
	return newf(CodeStuck, "No quantity ever changed, so the chains may not be moving."+stuckAdvice)
}

// Divergences is for a share of Hamiltonian paths that diverged.
func Divergences(share float64) Warning {
	return newf(CodeDivergences, "%s of the Hamiltonian paths diverged. Part of the posterior is too narrow for the step, as in a funnel, "+
		"and the standard errors may be too small. Reparameterize the model, for example by non-centring group effects.", show.Percent(share))
}

// NaNDensity is for a density that was NaN at so many points in so many steps, first at the point given.
func NaNDensity(points, steps int64, first string) Warning {
	often := "more often than once a step"
	if points <= steps {
		often = "in " + show.Percent(float64(points)/float64(steps)) + " of the steps"
	}
	return newf(CodeNaNDensity, "The log density or its gradient was NaN %s, first at %s. A NaN density counts as zero. "+
		"If that is meant, return -Inf there or constrain the parameter; if not, mend the model.", often, first)
}
