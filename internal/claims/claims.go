// Package claims knows which warnings void what a result would otherwise say of itself.
package claims

import (
	"fmt"
	"strings"

	"github.com/umcmc/umcmc/diagnostics"
)

// Claims are the statements that stand.
type Claims struct {
	// Means is that the means are unbiased, with the standard errors given.
	Means bool

	// Distance is that the meeting times bound a chain's distance from the target.
	Distance bool
}

// Despite returns the claims that the warnings leave standing.
func Despite(warnings []diagnostics.Warning) Claims {
	c := Claims{Means: true, Distance: true}
	for _, w := range warnings {
		switch w.Code {
		// The chains may miss part of the target, and they can meet without it.
		case diagnostics.CodeMultimodal, diagnostics.CodeSlowMixing, diagnostics.CodeHeavyTail,
			diagnostics.CodeStuck, diagnostics.CodeDivergences, diagnostics.CodeMassAtBound:
			return Claims{}
		// The chains are sound, but an average of them is not.
		case diagnostics.CodeInfiniteVariance, diagnostics.CodeUnseenEvent, diagnostics.CodeDominantReplicas, diagnostics.CodeNonFinite:
			c.Means = false
		}
	}
	return c
}

// Lines returns the warnings as they end a result's text.
func Lines(warnings []diagnostics.Warning) string {
	var b strings.Builder
	for _, w := range warnings {
		fmt.Fprintf(&b, "Warning (%s): %s\n", w.Code, w.Message)
	}
	return b.String()
}
