package kernel

import "reflect"

// ledger decides whether two Gibbs chains have met, when each of several parts updates
// only some variables and so can speak only for those.
//
// It holds what each part last reported. Whichever part wrote a variable last has not run
// since, so if all reports are "equal", so is every variable. That needs no look at the
// values, whose scratch memory may differ for good. What a DeriveBlock wrote may be older
// than that, so with one, all parts must then report again.
type ledger[T any] struct {
	x, y   *GibbsState[T]
	wholes map[*parts]*reports
}

// parts stands for a kernel that is made of n parts.
type parts struct{ n int }

type reports struct {
	equal []bool
	count int
	again bool // all were equal, and have been cleared for the second round
}

// piecewise is a state whose kernels may each update only a part of it.
type piecewise[S any] interface {
	// report records whether a part has left its variables equal to those of y.
	report(y S, whole *parts, part int, equal bool)

	// met reports whether the state and y are known to be equal.
	met(y S, whole *parts) bool

	// stepAlone ends all that is known about the state and another.
	stepAlone()
}

func (s *GibbsState[T]) reports(y *GibbsState[T], whole *parts) *reports {
	if l := s.ledger; l == nil || l != y.ledger || l.x != s || l.y != y {
		s.ledger = &ledger[T]{s, y, map[*parts]*reports{}}
		y.ledger = s.ledger
	}
	r := s.ledger.wholes[whole]
	if r == nil {
		r = &reports{equal: make([]bool, whole.n)}
		s.ledger.wholes[whole] = r
	}
	return r
}

func (r *reports) set(part int, equal bool) {
	switch {
	case equal && !r.equal[part]:
		r.count++
	case !equal && r.equal[part]:
		r.count--
	}
	r.equal[part], r.again = equal, r.again && equal
}

func (s *GibbsState[T]) report(y *GibbsState[T], whole *parts, part int, equal bool) {
	s.reports(y, whole).set(part, equal)
}

// met also compares the values, so as not to wait for a part whose variables were equal
// from the start, or were made so by another.
func (s *GibbsState[T]) met(y *GibbsState[T], whole *parts) bool {
	r := s.reports(y, whole)
	if r.count == whole.n && s.derived && !r.again {
		clear(r.equal)
		r.count, r.again = 0, true
	}
	return r.count == whole.n || reflect.DeepEqual(&s.Value, &y.Value)
}

func (s *GibbsState[T]) stepAlone() { s.ledger = nil }
