package warning

import (
	"slices"
	"strings"
)

// Claims are statements that a result makes of itself.
type Claims struct {
	// Means is that all the means are unbiased, with the standard errors given.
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

// SpareUnmarked reports whether some rows have no mark, and the warnings leave their means
// standing. doubts holds each row's codes, parted by spaces.
//
// A check gives one warning for all the rows that it marks. A further one with that code is a
// target's own, and one that marks no row may be an older version's. Either could be about any row.
func SpareUnmarked[W ~Warning](warnings []W, doubts []string) bool {
	placed := map[string]bool{}
	for _, codes := range doubts {
		for code := range strings.FieldsSeq(codes) {
			placed[code] = true
		}
	}
	for _, w := range warnings {
		code := Warning(w).Code
		confined := catalogue[code].byRow && placed[code]
		if catalogue[code].voids.Means && !confined {
			return false
		}
		placed[code] = false
	}
	return slices.Contains(doubts, "")
}
