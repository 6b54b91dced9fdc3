package model

import (
	"math"

	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/internal/ad"
)

// A domain is the set of values that an argument of a distribution may take.
type domain struct {
	text string
	span ad.Span
	// whole domains take only data.
	whole bool
}

var (
	anyNumber   = domain{text: "finite", span: ad.Anything()}
	positive    = domain{text: "positive and finite", span: ad.Span{Hi: math.Inf(1), Positive: true}}
	nonnegative = domain{text: "finite and at least 0", span: ad.Span{Hi: math.Inf(1)}}
	probability = domain{text: "from 0 to 1", span: ad.Span{Hi: 1}}
	count       = domain{text: "a whole number from 0", span: nonnegative.span, whole: true}
	integer     = domain{text: "a whole number", span: ad.Anything(), whole: true}
)

func (d domain) holds(s ad.Span) bool {
	return s.Lo >= d.span.Lo && s.Hi <= d.span.Hi && (s.Positive || !d.span.Positive)
}

func (d domain) has(v float64) bool {
	return d.holds(ad.Span{Lo: v, Hi: v, Positive: v > 0}) && (!d.whole || v == math.Trunc(v))
}

// require returns n once it is known to lie in the domain. Data that do not are a mistake, as
// is a parameter whose constraint does not keep it there. What cannot be known now is checked
// at each point, and is NaN outside.
func (d domain) require(what string, n *ad.Node) *ad.Node {
	for i, v := range n.Data() {
		if !d.has(v) || !is.Finite(v) {
			return ad.Errorf("%s is %v%s, and must be %s", what, v, position(n.Shape, i), d.text)
		}
	}
	switch {
	case n.Err != nil || n.IsConst():
		return n
	case d.whole:
		return ad.Errorf("%s must be data, and cannot depend on a parameter", what)
	case d.holds(n.Span):
		return n
	}
	if name, _ := ad.Origin(n); name != "" && !n.Rough {
		return ad.Errorf("%s must be %s, which the constraint of %s does not ensure", what, d.text, name)
	}
	return ad.Guard(n, n, d.has, what+" is not "+d.text).With(d.span, ad.Facts{})
}

// requireSimplex is require for probabilities that sum to 1, in a vector or in each row of a matrix.
func requireSimplex(what string, n *ad.Node) *ad.Node {
	switch {
	case n.Err != nil || ad.IsSimplex(n):
		return n
	case n.Rank == 0 || n.Len() == 0:
		return ad.Errorf("%s are %v, and must be a vector or a matrix", what, n.Shape)
	}
	if n = nonnegative.require("one of "+what, n); n.Err != nil {
		return n
	}
	sums := rowSums(n)
	for i, sum := range sums.Data() {
		if !nearOne(sum) {
			return ad.Errorf("%s sum to %v%s, not 1", what, sum, position(sums.Shape, i))
		}
	}
	if name := n.Facts().Parameter; name != "" {
		return ad.Errorf("%s must sum to 1, so %s must be a Simplex", what, name)
	}
	if n.Rank == 2 {
		sums = acrossRows(sums, n.Shape)
	}
	return ad.Guard(n, sums, nearOne, what+" do not sum to 1")
}
