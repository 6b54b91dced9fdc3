package warning

// Claims are statements that a result makes of itself.
type Claims struct {
	// Means is that the means are unbiased, with the standard errors given.
	Means bool

	// Distance is that the meeting times bound a chain's distance from the target,
	// and so the burn-in.
	Distance bool

	// Evidence is that the log marginal likelihood is unbiased, with the standard error given.
	Evidence bool
}

// Despite returns the claims that the warnings leave standing. A code that is not in the
// catalogue is a target's own, and voids nothing.
func Despite[W ~Warning](warnings []W) Claims {
	stand := Claims{Means: true, Distance: true, Evidence: true}
	for _, w := range warnings {
		voids := catalogue[Warning(w).Code].voids
		stand.Means = stand.Means && !voids.Means
		stand.Distance = stand.Distance && !voids.Distance
		stand.Evidence = stand.Evidence && !voids.Evidence
	}
	return stand
}
