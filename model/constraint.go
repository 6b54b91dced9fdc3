package model

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/is"
)

type shape uint8

const (
	free shape = iota
	bounded
	ordered
	simplex
)

// A Constraint is the set of values that a parameter may take. Bounds are
// strict, and apply to each element of a vector. The zero value is [Real].
type Constraint struct {
	shape     shape
	lo, hi    float64
	dependent bool
	bounds    func(on []float64) (lo, hi float64)
	on        []Scalar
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
func Interval(lo, hi float64) Constraint { return Constraint{shape: bounded, lo: lo, hi: hi} }

// Dependent is an [Interval] whose bounds are a function of other parameters.
// bounds receives the values of those listed in on, and must not change or
// keep them. Where lo is not below hi the density is zero. The derivatives of
// the bounds are taken by finite differences.
func Dependent(bounds func(on []float64) (lo, hi float64), on ...Scalar) Constraint {
	return Constraint{shape: bounded, dependent: true, bounds: bounds, on: slices.Clone(on)}
}

// Ordered allows increasing vectors. The chains move on the first element and
// the logs of the gaps.
func Ordered() Constraint { return Constraint{shape: ordered, lo: math.Inf(-1)} }

// PositiveOrdered allows increasing vectors of positive numbers.
func PositiveOrdered() Constraint { return Constraint{shape: ordered} }

// Simplex allows vectors of positive numbers that sum to 1. The chains move on
// one coordinate fewer: the logit of each element's share of what the elements
// before it have left, shifted so that 0 gives equal elements.
func Simplex() Constraint { return Constraint{shape: simplex} }

func (c Constraint) dim(n int) int {
	if c.shape == simplex {
		return n - 1
	}
	return n
}

func (c Constraint) check(b *Builder, k block) error {
	switch {
	case c.dependent && c.bounds == nil:
		return errors.New("the function for the bounds is nil")
	case slices.ContainsFunc(c.on, func(s Scalar) bool { return s.owner != b }):
		return errors.New("its bounds depend on a parameter that this Builder has not declared")
	case c.shape == bounded && !c.dependent && !(c.lo < c.hi):
		return fmt.Errorf("the lower bound %v is not below the upper bound %v", c.lo, c.hi)
	case c.shape == bounded && is.Finite(c.lo) && is.Finite(c.hi) && !is.Finite(c.hi-c.lo):
		return errors.New("the width of the interval overflows: use an infinite bound")
	case c.shape == ordered && !k.vector:
		return errors.New("only a vector can be ordered")
	case c.shape == simplex && k.n < 2:
		return errors.New("a simplex is a vector of at least 2 elements")
	}
	return nil
}

// coordinate names the unconstrained coordinate i of a parameter.
func (p *param) coordinate(i int) string {
	name := p.element(i)
	switch {
	case p.dependent:
		return "unconstrained " + name
	case p.shape == simplex:
		return "logit(share of " + name + ")"
	case p.shape == ordered && i > 0:
		return fmt.Sprintf("log(%s - %s)", name, p.element(i-1))
	case p.shape == free || !is.Finite(p.lo) && (p.shape == ordered || !is.Finite(p.hi)):
		return name
	case p.shape == bounded && is.Finite(p.lo) && is.Finite(p.hi):
		return "logit(" + name + ")"
	case !is.Finite(p.lo):
		return fmt.Sprintf("log(%v - %s)", p.hi, name)
	case p.lo != 0:
		return fmt.Sprintf("log(%s - %v)", name, p.lo)
	}
	return "log(" + name + ")"
}
