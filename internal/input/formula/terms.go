package formula

import (
	"encoding/binary"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/warning"
)

// maxWork bounds the variables written into terms while a formula is expanded,
// so that one such as a*b*c*... is refused at once.
const maxWork = 4_000_000

// A term lists variables by their order of first appearance, ascending.
type term []int32

func (t term) key() string {
	b := make([]byte, 0, 4*len(t))
	for _, v := range t {
		b = binary.LittleEndian.AppendUint32(b, uint32(v))
	}
	return string(b)
}

// A termSet keeps distinct terms in their order of arrival.
type termSet struct {
	terms []term // nil where one was removed
	index map[string]int
}

func (s *termSet) add(t term) {
	key := t.key()
	if _, ok := s.index[key]; ok {
		return
	}
	if s.index == nil {
		s.index = map[string]int{}
	}
	s.index[key] = len(s.terms)
	s.terms = append(s.terms, t)
}

func (s *termSet) remove(t term) {
	if i, ok := s.index[t.key()]; ok {
		s.terms[i] = nil
		delete(s.index, t.key())
	}
}

func (s *termSet) list() []term {
	return slices.DeleteFunc(s.terms, func(t term) bool { return t == nil })
}

// An expansion is a formula multiplied out against a table's columns.
type expansion struct {
	*Formula
	table    *table.Table
	pool     map[string]*variable // by key
	notInDot map[*table.Column]bool
	work     int
	notes    []table.Note

	leftVariables
	fixed   *termList
	offsets []*variable
	groups  []*groupTerm
}

// A termList is the right side of a formula, or the left side of a group term.
type termList struct {
	*expansion
	variables []*variable // in order of appearance
	ids       map[*variable]int32
	terms     []term
	intercept bool
	inGroup   bool
}

// A context tells where in the formula a node stands.
type context struct{ removed, product bool }

func expand(f *Formula, t *table.Table) (*expansion, error) {
	e := &expansion{Formula: f, table: t, pool: map[string]*variable{}, notInDot: map[*table.Column]bool{}}
	if err := e.resolveLeft(); err != nil {
		return nil, err
	}
	if err := e.findGroups(f.right); err != nil {
		return nil, err
	}
	var err error
	e.fixed, err = e.list(f.right, false)
	return e, err
}

func (e *expansion) list(n *expr.Node, inGroup bool) (*termList, error) {
	l := &termList{expansion: e, ids: map[*variable]int32{}, intercept: true, inGroup: inGroup}
	var err error
	if l.terms, err = l.eval(n, context{}); err != nil {
		return nil, err
	}
	slices.SortStableFunc(l.terms, func(a, b term) int { return len(a) - len(b) })
	for _, v := range l.predictors() {
		if v.key == e.responses[0].key && len(e.responses) == 1 {
			return nil, e.Errorf(v.node.At, "the response %s is also among the predictors", v.label)
		}
	}
	return l, nil
}

// predictors returns the variables that some term still uses.
func (l *termList) predictors() []*variable {
	ids := union(l.terms...)
	vs := make([]*variable, len(ids))
	for i, id := range ids {
		vs[i] = l.variables[id]
	}
	return vs
}

// single returns the term of one variable.
func (l *termList) single(v *variable) term {
	if known := l.pool[v.key]; known == nil {
		l.pool[v.key] = v
	} else if v.named {
		*known = *v
	}
	v = l.pool[v.key]
	if _, ok := l.ids[v]; !ok {
		l.ids[v] = int32(len(l.variables))
		l.variables = append(l.variables, v)
	}
	return term{l.ids[v]}
}

func (l *termList) eval(n *expr.Node, ctx context) ([]term, error) {
	switch {
	case n.Kind == expr.Number && n.Value != 0 && n.Value != 1:
		return nil, l.Errorf(n.At, "the only numbers that are terms are 0 and 1: put arithmetic inside I()")
	case n.Kind == expr.Number:
		if ctx.product {
			return nil, l.Errorf(n.At, "0 and 1 cannot be part of an interaction: put arithmetic inside I()")
		}
		l.intercept = (n.Value == 1) != ctx.removed
		return nil, nil
	case l.inGroup && (isGroup(n) || n.Is("offset") || n.Kind == expr.Dot):
		return nil, l.Errorf(n.At, "a group term cannot hold an offset, the dot or another group term")
	case isGroup(n) || n.Is("offset"):
		if ctx.product || ctx.removed {
			return nil, l.Errorf(n.At, "an offset or a group term can only be added with +")
		}
		if isGroup(n) {
			return nil, nil
		}
		return nil, l.addOffset(n)
	case n.Is("|", "||"):
		return nil, l.Errorf(n.Ops[0].At, "a group term goes in brackets, as in (1 | group)")
	case n.Kind == expr.Dot:
		return l.dot(n)
	case n.Kind == expr.Bracket || n.Kind == expr.Unary && n.Text == "+":
		return l.eval(n.Args[0], ctx)
	case n.Kind == expr.Unary && n.Text == "-":
		// As in R, a sign removes nothing from the terms to its left: a + -a keeps a.
		_, err := l.eval(n.Args[0], context{!ctx.removed, ctx.product})
		return nil, err
	case n.Is("+", "-"):
		return l.sum(n, ctx)
	case n.Is("*", "/", ":", "%in%"):
		return l.product(n, context{ctx.removed, true})
	case n.Is("^"):
		return l.power(n, context{ctx.removed, true})
	}
	v, err := l.resolve(n)
	if err != nil {
		return nil, err
	}
	return []term{l.single(v)}, nil
}

func (e *expansion) addOffset(n *expr.Node) error {
	v, err := e.resolve(n)
	if err == nil && e.pool[v.key] == nil {
		e.pool[v.key] = v
		e.offsets = append(e.offsets, v)
	}
	return err
}

func (l *termList) dot(n *expr.Node) ([]term, error) {
	var terms []term
	for _, c := range l.table.Columns() {
		if l.notInDot[c] {
			continue
		}
		v, err := l.resolve(&expr.Node{Kind: expr.Name, At: n.At, Text: c.Name()})
		if err != nil {
			return nil, err
		}
		v.named = false
		terms = append(terms, l.single(v))
	}
	return terms, l.spend(n, 20*len(terms), 0)
}

func (e *expansion) spend(n *expr.Node, work, terms int) error {
	if e.work += work; e.work > maxWork || terms > MaxColumns {
		return e.Errorf(n.At, "the formula expands to too many terms: the limit is %d", MaxColumns)
	}
	return nil
}

func (l *termList) sum(n *expr.Node, ctx context) ([]term, error) {
	var set termSet
	for i, arg := range n.Args {
		inner, apply := ctx, set.add
		if i > 0 && n.Ops[i-1].Text == "-" {
			inner.removed, apply = !ctx.removed, set.remove
		}
		terms, err := l.eval(arg, inner)
		if err != nil {
			return nil, err
		}
		work := 0
		for _, t := range terms {
			apply(t)
			work += len(t)
		}
		if err := l.spend(arg, work, len(set.index)); err != nil {
			return nil, err
		}
	}
	return set.list(), nil
}

func union(terms ...term) term {
	t := slices.Concat(terms...)
	slices.Sort(t)
	return slices.Compact(t)
}

// interact returns the terms of first, then each of left joined with each of right.
func (e *expansion) interact(n *expr.Node, first, left, right []term) ([]term, error) {
	var set termSet
	for _, t := range first {
		set.add(t)
	}
	for _, a := range left {
		for _, b := range right {
			set.add(union(a, b))
			if err := e.spend(n, len(a)+len(b), len(set.index)); err != nil {
				return nil, err
			}
		}
	}
	return set.list(), e.spend(n, 1+len(set.index), len(set.index))
}

func (l *termList) product(n *expr.Node, ctx context) ([]term, error) {
	left, err := l.eval(n.Args[0], ctx)
	if err != nil {
		return nil, err
	}
	for i, arg := range n.Args[1:] {
		right, err := l.eval(arg, ctx)
		if err != nil {
			return nil, err
		}
		switch op := n.Ops[i].Text; {
		case len(left) == 0: // R makes nothing of nothing, whatever the operator
		case op == "*":
			left, err = l.interact(arg, slices.Concat(left, right), left, right)
		case op == "/":
			left, err = l.interact(arg, left, []term{union(left...)}, right)
		case op == "%in%":
			left, err = l.interact(arg, nil, left, []term{union(right...)})
		default:
			left, err = l.interact(arg, nil, left, right)
		}
		if err != nil {
			return nil, err
		}
	}
	return left, nil
}

func (l *termList) power(n *expr.Node, ctx context) ([]term, error) {
	exponent := n.Args[1]
	if exponent.Kind != expr.Number || exponent.Value < 1 || exponent.Value != math.Trunc(exponent.Value) {
		return nil, l.Errorf(exponent.At, "here ^ crosses terms, and needs a whole number: put arithmetic inside I()")
	}
	base, err := l.eval(n.Args[0], ctx)
	if len(base) == 1 {
		l.notes = append(l.notes, table.Warn(warning.PowerIgnored(n, n.Args[0])))
	}
	terms := base
	for i := 1.0; i < exponent.Value && err == nil; i++ {
		terms, err = l.interact(n, nil, base, terms)
	}
	return terms, err
}
