package model

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/internal/ad"
)

type set uint8

const (
	free set = iota
	bounded
	ordered
	simplex
	correlation
	covariance
)

// A Constraint is the set of values that a parameter may take. Bounds are
// strict, and apply to each element of a vector. The zero value is [Real].
type Constraint struct {
	set          set
	lo, hi       float64
	dependent    bool
	bounds       func(on []float64) (lo, hi float64)
	on           []Scalar
	lower, upper *ad.Node // of Between
}

// Real allows any number.
func Real() Constraint { return Constraint{} }

// Positive allows numbers above 0. The chains move on log v.
func Positive() Constraint { return Above(0) }

// Above allows numbers above lo. The chains move on log(v - lo).
func Above(lo float64) Constraint { return Interval(lo, math.Inf(1)) }

// Below allows numbers below hi. The chains move on log(hi - v).
func Below(hi float64) Constraint { return Interval(math.Inf(-1), hi) }

// Interval allows numbers between lo and hi, either of which may be infinite.
// The chains move on log((v - lo)/(hi - v)).
func Interval(lo, hi float64) Constraint { return Constraint{set: bounded, lo: lo, hi: hi} }

// Dependent is an [Interval] whose bounds are a function of other parameters.
// bounds receives the values of those listed in on, and must not change or
// keep them. Where lo is not below hi the density is zero. The derivatives of
// the bounds are taken by finite differences; those of [Between] are exact.
func Dependent(bounds func(on []float64) (lo, hi float64), on ...Scalar) Constraint {
	return Constraint{set: bounded, dependent: true, bounds: bounds, on: slices.Clone(on)}
}

// Between is an [Interval] whose bounds are expressions of earlier parameters, or differ
// between elements. One of them may be an infinite number. Where lo is not below hi the density
// is zero. A model that has one is built by [Builder.Compile].
func Between[L, H Operand](lo L, hi H) Constraint {
	lower, upper := lift(lo), lift(hi)
	if lower.Is(lower.Lo) && upper.Is(upper.Lo) {
		return Interval(lower.Lo, upper.Lo)
	}
	return Constraint{set: bounded, lower: lower, upper: upper}
}

// Ordered allows increasing vectors. The chains move on the first element and
// the logs of the gaps.
func Ordered() Constraint { return Constraint{set: ordered, lo: math.Inf(-1)} }

// PositiveOrdered allows increasing vectors of positive numbers.
func PositiveOrdered() Constraint { return Constraint{set: ordered} }

// Simplex allows vectors of positive numbers that sum to 1. The chains move on
// one coordinate fewer: the logit of each element's share of what the elements
// before it have left, shifted so that 0 gives equal elements.
func Simplex() Constraint { return Constraint{set: simplex} }

// Correlation allows correlation matrices. The chains move on the inverse hyperbolic
// tangents of the partial correlations.
func Correlation() Constraint { return Constraint{set: correlation} }

// Covariance allows symmetric, positive definite matrices. The chains move on the
// Cholesky factor, with the logs of its diagonal.
func Covariance() Constraint { return Constraint{set: covariance} }

func (p *param) dim() int {
	switch k := p.shape.Rows; p.set {
	case simplex:
		return k - 1
	case correlation:
		return k * (k - 1) / 2
	case covariance:
		return k * (k + 1) / 2
	}
	return p.n
}

func (c Constraint) check(b *Builder, k block) error {
	switch {
	case c.lower != nil:
		return cmp.Or(checkBound(b, k, c.lower, -1), checkBound(b, k, c.upper, 1), checkOrder(c.lower, c.upper))
	case c.dependent && c.bounds == nil:
		return errors.New("the function for the bounds is nil")
	case slices.ContainsFunc(c.on, func(s Scalar) bool { return s.owner != b }):
		return errors.New("its bounds depend on a parameter that this Builder has not declared")
	case slices.ContainsFunc(c.on, func(s Scalar) bool { return s.bank != plain }):
		return errors.New("its bounds depend on a result of LogGaps, which is not a parameter")
	case c.set == bounded && !c.dependent && !(c.lo < c.hi):
		return fmt.Errorf("the lower bound %v is not below the upper bound %v", c.lo, c.hi)
	case c.set == bounded && is.Finite(c.lo) && is.Finite(c.hi) && !is.Finite(c.hi-c.lo):
		return errors.New("the width of the interval overflows: use an infinite bound")
	case c.set == ordered && k.shape.Rank != 1:
		return errors.New("only a vector can be ordered")
	case c.set == simplex && (k.n < 2 || k.shape.Rank != 1):
		return errors.New("a simplex is a vector of at least 2 elements")
	case c.set == correlation && (k.n < 2 || !k.shape.IsSquare()):
		return errors.New("a correlation matrix is square, with at least 2 rows")
	case c.set == covariance && !k.shape.IsSquare():
		return errors.New("a covariance matrix is square")
	}
	return nil
}

// checkBound checks a bound of Between, on the side that sign gives.
func checkBound(b *Builder, k block, bound *ad.Node, sign int) error {
	switch {
	case b.vet(bound) != nil:
		return b.vet(bound)
	case bound.Rank > 0 && bound.Shape != k.shape:
		return fmt.Errorf("it is %v, and a bound is %v", k.shape, bound.Shape)
	case bound.IsConst() && !bound.Is(math.Inf(sign)) && !is.AllFinite(bound.Data()):
		return errors.New("a bound must be finite in all its elements, or one infinite number")
	}
	return nil
}

func checkOrder(lower, upper *ad.Node) error {
	if width := ad.Sub(upper, lower); width.IsConst() && !width.Positive {
		return errors.New("a lower bound is not below its upper bound")
	}
	return nil
}

// coordinate names the unconstrained coordinate i of a parameter.
func (p *param) coordinate(i int) string {
	if p.set >= correlation {
		return p.matrixCoordinate(i)
	}
	name := p.element(i)
	switch {
	case p.dependent || p.lower != nil:
		return "unconstrained " + name
	case p.set == simplex:
		return "logit(share of " + name + ")"
	case p.set == ordered && i > 0:
		return fmt.Sprintf("log(%s - %s)", name, p.element(i-1))
	case p.set == free || !is.Finite(p.lo) && (p.set == ordered || !is.Finite(p.hi)):
		return name
	case p.set == bounded && is.Finite(p.lo) && is.Finite(p.hi):
		return "logit(" + name + ")"
	case !is.Finite(p.lo):
		return fmt.Sprintf("log(%v - %s)", p.hi, name)
	case p.lo != 0:
		return fmt.Sprintf("log(%s - %v)", name, p.lo)
	}
	return "log(" + name + ")"
}
