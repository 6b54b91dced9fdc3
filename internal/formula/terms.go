package formula

import (
	"encoding/binary"
	"slices"

	"github.com/umcmc/umcmc/internal/table"
)

// maxWork bounds the variables written into terms while a formula is expanded,
// so that one such as a*b*c*... is refused at once.
const maxWork = 4_000_000

// A variable is a column with the functions applied to it.
type variable struct {
	label    string // as in the names of coefficients
	column   *table.Column
	logs     int
	asFactor bool
	named    bool // written out, not only picked up by the dot
	at       int

	levels []string // nil for numbers
	codes  []int32
}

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

type identity struct {
	column   *table.Column
	logs     int
	asFactor bool
}

// An expansion is a formula multiplied out against a table's columns.
type expansion struct {
	*Formula
	table     *table.Table
	variables []*variable // the response comes first
	ids       map[identity]int32
	notInDot  map[*table.Column]bool
	work      int

	terms     []term
	intercept bool
	offsets   []*variable
	groups    []*variable
}

// A context tells where in the formula a node stands.
type context struct{ removed, product bool }

func expand(f *Formula, t *table.Table) (*expansion, error) {
	e := &expansion{Formula: f, table: t, intercept: true, ids: map[identity]int32{}}
	if f.response.op == opCall && f.response.name == "offset" {
		return nil, f.errorAt(f.response.at, "the response cannot be an offset")
	}
	if _, err := e.intern(f.response); err != nil {
		return nil, err
	}
	e.notInDot = map[*table.Column]bool{e.variables[0].column: true}
	if err := e.findGroups(f.right); err != nil {
		return nil, err
	}
	var err error
	if e.terms, err = e.eval(f.right, context{}); err != nil {
		return nil, err
	}
	for _, t := range e.terms {
		if t[0] == 0 {
			return nil, f.errorAt(e.variables[0].at, "the response %s is also among the predictors", e.variables[0].label)
		}
	}
	slices.SortStableFunc(e.terms, func(a, b term) int { return len(a) - len(b) })
	return e, nil
}

// resolve ties a name, or calls around one, to its column.
func (e *expansion) resolve(n *node) (*variable, error) {
	if n.op == opName {
		c, err := e.table.Lookup(n.name)
		if err != nil {
			return nil, &Error{e.text, n.at, err}
		}
		return &variable{label: spell(n.name), column: c, named: true, at: n.at}, nil
	}
	v, err := e.resolve(n.args[0])
	if err != nil {
		return nil, err
	}
	v.label, v.at = n.name+"("+v.label+")", n.at
	switch n.name {
	case "log":
		v.logs++
	case "factor", "as.factor":
		v.asFactor = true
	}
	return v, nil
}

func (e *expansion) intern(n *node) (int32, error) {
	v, err := e.resolve(n)
	if err != nil {
		return 0, err
	}
	return e.number(v), nil
}

func (e *expansion) number(v *variable) int32 {
	key := identity{v.column, v.logs, v.asFactor}
	id, ok := e.ids[key]
	if !ok {
		id = int32(len(e.variables))
		e.ids[key] = id
		e.variables = append(e.variables, v)
	} else if v.named {
		*e.variables[id] = *v
	}
	return id
}

// findGroups runs before eval, since the dot leaves out the groups' columns.
func (e *expansion) findGroups(n *node) error {
	if n.op != opGroup {
		for _, arg := range n.args {
			if err := e.findGroups(arg); err != nil {
				return err
			}
		}
		return nil
	}
	v, err := e.resolve(n.args[0])
	if err != nil {
		return err
	}
	if v.logs > 0 || n.args[0].op == opCall && !v.asFactor {
		return e.errorAt(v.at, "a group must be a column, not %s", v.label)
	}
	if !slices.ContainsFunc(e.groups, func(g *variable) bool { return g.column == v.column }) {
		e.groups = append(e.groups, v)
	}
	e.notInDot[v.column] = true
	return nil
}

func (e *expansion) eval(n *node, ctx context) ([]term, error) {
	switch {
	case n.op == opZero || n.op == opOne:
		if ctx.product {
			return nil, e.errorAt(n.at, "0 and 1 cannot be part of an interaction")
		}
		e.intercept = (n.op == opOne) != ctx.removed
		return nil, nil
	case n.op == opGroup || n.op == opCall && n.name == "offset":
		if ctx.product || ctx.removed {
			return nil, e.errorAt(n.at, "an offset or a group term can only be added with +")
		}
		if n.op == opGroup {
			return nil, nil
		}
		return nil, e.addOffset(n)
	case n.op == opDot:
		return e.dot(n)
	case n.op == opSum:
		return e.sum(n, ctx)
	case n.op == opCross || n.op == opInteract:
		return e.product(n, context{ctx.removed, true})
	}
	id, err := e.intern(n)
	return []term{{id}}, err
}

func (e *expansion) addOffset(n *node) error {
	v, err := e.resolve(n)
	if err == nil && !slices.ContainsFunc(e.offsets, func(o *variable) bool { return o.column == v.column && o.logs == v.logs }) {
		e.offsets = append(e.offsets, v)
	}
	return err
}

func (e *expansion) dot(n *node) ([]term, error) {
	var terms []term
	for _, c := range e.table.Columns() {
		if e.notInDot[c] {
			continue
		}
		if _, err := e.table.Lookup(c.Name()); err != nil {
			return nil, &Error{e.text, n.at, err}
		}
		terms = append(terms, term{e.number(&variable{label: spell(c.Name()), column: c, at: n.at})})
	}
	return terms, e.spend(n, 10*len(terms), 0)
}

func (e *expansion) spend(n *node, work, terms int) error {
	if e.work += work; e.work > maxWork || terms > MaxColumns {
		return e.errorAt(n.at, "the formula expands to too many terms: the limit is %d", MaxColumns)
	}
	return nil
}

func (e *expansion) sum(n *node, ctx context) ([]term, error) {
	var set termSet
	for _, arg := range n.args {
		inner, apply := ctx, set.add
		if arg.op == opRemove {
			arg, inner.removed, apply = arg.args[0], !ctx.removed, set.remove
		}
		terms, err := e.eval(arg, inner)
		if err != nil {
			return nil, err
		}
		work := 0
		for _, t := range terms {
			apply(t)
			work += len(t)
		}
		if err := e.spend(arg, work, len(set.index)); err != nil {
			return nil, err
		}
	}
	return set.list(), nil
}

func (e *expansion) product(n *node, ctx context) ([]term, error) {
	left, err := e.eval(n.args[0], ctx)
	if err != nil {
		return nil, err
	}
	for _, arg := range n.args[1:] {
		right, err := e.eval(arg, ctx)
		if err != nil {
			return nil, err
		}
		var set termSet
		if n.op == opCross {
			for _, t := range slices.Concat(left, right) {
				set.add(t)
			}
		}
		for _, a := range left {
			for _, b := range right {
				t := slices.Concat(a, b)
				slices.Sort(t)
				set.add(slices.Compact(t))
				if err := e.spend(arg, len(t), len(set.index)); err != nil {
					return nil, err
				}
			}
		}
		left = set.list()
		if err := e.spend(arg, len(left), len(left)); err != nil {
			return nil, err
		}
	}
	return left, nil
}
