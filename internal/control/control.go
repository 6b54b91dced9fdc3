// Package control holds the control variates of a plan: terms with mean zero that follow
// a quantity, so that subtracting them takes variance away and brings no bias.
//
// Each quantity is taken to be roughly an increasing function of an index z = a·u, for a
// unit vector a in whitened coordinates. The terms are built on a pair (z, s):
//
//   - Stein: z is the index of the state, and s = a·∇log π(u). Then E[g′(z) + g(z)·s] = 0
//     for a well-behaved g, if the density is smooth and vanishes at infinity.
//   - Momentum: z = a·p for the momentum p of the last path, and s = −z. That is Stein's
//     identity for the standard normal p, so it holds whatever the density. After a
//     quarter turn the state is close to p.
//
// Three polynomials g serve the mean and the variance. For quantiles, one g for each
// threshold t gives P(z ≤ t) = Φ(t) − E[g_t(z)·(z + s)].
package control

import (
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Kind names the source of the control variates.
type Kind string

// The kinds.
const (
	FromMomentum Kind = "momentum"
	FromStein    Kind = "stein"
)

// Terms is the number of polynomial terms.
const Terms = 3

// Set is the control variates of all quantities.
//
// They are read off a source vector. With the frame's linear part L, it is L·p for the
// momentum, and L·u followed by L·∇log π(u) for Stein. A parameter depends on few of those
// entries, where it may depend on all of u.
type Set struct {
	Kind Kind `json:"kind"`

	// Variates has one entry for each quantity, which may be nil.
	Variates []*Variate `json:"variates"`
}

// Variate is the control of one quantity.
type Variate struct {
	// The index is the product of Weights with the source's entries numbered At, or
	// without At its first entries.
	At      []int     `json:"at,omitempty"`
	Weights []float64 `json:"weights"`

	// Mean and Square are the coefficients of the terms that are subtracted from the
	// standardized quantity, and from its square.
	Mean   [Terms]float64 `json:"mean"`
	Square [Terms]float64 `json:"square"`

	// Rank is the share of the error in the index's distribution function that is taken
	// to be in the quantity's too.
	Rank float64 `json:"rank,omitempty"`

	// Left is the share of a tail quantile's standard error that the pilot saw this leave.
	Left float64 `json:"left,omitempty"`
}

// Width returns the length of the source vector in dim dimensions.
func (k Kind) Width(dim int) int {
	if k == FromStein {
		return 2 * dim
	}
	return dim
}

// Check returns an error unless the set fits a source of that width.
func (s *Set) Check(width int) error {
	if s.Kind != FromMomentum && s.Kind != FromStein {
		return invalid.Errorf("the design has control variates of the unknown kind %q", s.Kind)
	}
	dim := width / s.Kind.Width(1)
	misfit := func(v *Variate) bool {
		return v != nil && (len(v.Weights) > dim || !is.AllFinite(v.Weights) ||
			len(v.At) > 0 && (len(v.At) != len(v.Weights) || slices.Min(v.At) < 0 || slices.Max(v.At) >= dim))
	}
	if width == 0 || slices.ContainsFunc(s.Variates, misfit) {
		return invalid.Errorf("the design's control variates do not fit a source of length %d", width)
	}
	return nil
}

// Read returns the pair (z, s) of a source vector.
func (v *Variate) Read(kind Kind, source []float64) (z, s float64) {
	if z = v.index(source); kind == FromStein {
		return z, v.index(source[len(source)/2:])
	}
	return z, -z
}

func (v *Variate) index(source []float64) (z float64) {
	if len(v.At) == 0 {
		return vec.Dot(v.Weights, source)
	}
	for i, at := range v.At {
		z += v.Weights[i] * source[at]
	}
	return z
}

// Polynomials returns −(g′ + g·s) for g = 1, z and z² − 1. For s = −z they are the first
// three Hermite polynomials.
func Polynomials(z, s float64) [Terms]float64 {
	return [Terms]float64{-s, -1 - z*s, -2*z - (z*z-1)*s}
}

// Combine returns the sum of terms with their coefficients.
func Combine(coefficients, terms [Terms]float64) (sum float64) {
	for i, c := range coefficients {
		sum += c * terms[i]
	}
	return sum
}
