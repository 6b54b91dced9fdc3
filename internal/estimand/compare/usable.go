package compare

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

const (
	// shortest is the length of a chain whose halves still have autocorrelations.
	shortest = 10

	// farthest is the most sds from our mean at which a draw's fourth power can be summed.
	farthest = 1e60

	// constant is the share of a mean below which an sd is only rounding.
	constant = 1e-12
)

// Usable returns an error unless a matrix of draws can be chains of so many named quantities.
func Usable(rows, columns, chains, names int) error {
	switch {
	case columns != names || chains < 1 || rows%chains != 0:
		return invalid.Errorf("%d draws of %d values are not %d equal chains with %d names", rows, columns, chains, names)
	case rows/chains < shortest:
		return invalid.Errorf("a check needs at least %d draws in each chain, and these have %d", shortest, rows/chains)
	}
	return nil
}

// Comparable reports whether our estimate has a spread, and the draws are finite next to it.
func Comparable(e estimator.Estimate, draws []float64) bool {
	wild := func(v float64) bool { return !(math.Abs(v-e.Mean)/e.SD < farthest) }
	return e.SD > constant*math.Abs(e.Mean) && !slices.ContainsFunc(draws, wild)
}
