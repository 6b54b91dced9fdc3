package formula

import (
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// A grouping is a factor, or the combinations of several.
type grouping struct {
	name    string
	factors []*variable
}

// key is the same for a:b and b:a, and for g and factor(g).
func (g grouping) key() string {
	keys := make([]string, len(g.factors))
	for i, v := range g.factors {
		keys[i] = expr.Spell(v.columns[0].Name())
	}
	slices.Sort(keys)
	return strings.Join(slices.Compact(keys), ":")
}

// A groupTerm is one block of correlated effects.
type groupTerm struct {
	grouping
	effects *termList
	at      int
}

// A groupLayout is what it takes to code a group term in other rows.
type groupLayout struct {
	grouping
	blocks []block
	at     int
}

func isGroup(n *expr.Node) bool { return n.Kind == expr.Bracket && n.Args[0].Is("|", "||") }

// findGroups runs before the other terms are read, since the dot leaves out the
// groups' columns.
func (e *expansion) findGroups(n *expr.Node) error {
	if isGroup(n) {
		return e.addGroups(n)
	}
	if n.Kind == expr.Call {
		return nil
	}
	for _, arg := range n.Args {
		if err := e.findGroups(arg); err != nil {
			return err
		}
	}
	return nil
}

func (e *expansion) addGroups(n *expr.Node) error {
	bar := n.Args[0]
	if len(bar.Ops) > 1 {
		return e.Errorf(bar.Ops[1].At, "a group term has one bar, as in (1 + x | group)")
	}
	effects, err := e.list(bar.Args[0], true)
	if err != nil {
		return err
	}
	if !effects.intercept && len(effects.terms) == 0 {
		return e.Errorf(bar.At, "the group term has no intercept and no slope")
	}
	lists := []*termList{effects}
	if bar.Is("||") {
		lists = effects.split()
	}
	groupings, err := e.groupings(bar.Args[1])
	if err != nil {
		return err
	}
	for _, g := range groupings {
		for _, l := range lists {
			key := "|" + g.key() + "|" + l.key()
			if _, ok := e.pool[key]; ok {
				continue
			}
			e.pool[key] = nil
			if e.groups = append(e.groups, &groupTerm{g, l, n.At}); len(e.groups) > MaxGroups {
				return e.Errorf(n.At, "there are more group terms than the limit of %d", MaxGroups)
			}
		}
	}
	return nil
}

// split gives each term a list of its own. As in lme4, the columns of a factor stay together.
func (l *termList) split() (lists []*termList) {
	if l.intercept {
		lists = append(lists, &termList{intercept: true})
	}
	for _, t := range l.terms {
		lists = append(lists, &termList{variables: l.variables, terms: []term{t}})
	}
	return lists
}

func (l *termList) key() string {
	var b strings.Builder
	if l.intercept {
		b.WriteString("1")
	}
	for _, t := range l.terms {
		b.WriteString("+")
		for _, id := range t {
			b.WriteString(":" + l.variables[id].key)
		}
	}
	return b.String()
}

// groupings reads what stands right of the bar, with lme4's names: a/b/c gives a,
// b:a and c:(b:a).
func (e *expansion) groupings(n *expr.Node) ([]grouping, error) {
	for n.Kind == expr.Bracket {
		n = n.Args[0]
	}
	if !n.Is("/") {
		g, err := e.grouping(n)
		return []grouping{g}, err
	}
	var all []grouping
	for i, arg := range n.Args {
		g, err := e.grouping(arg)
		switch {
		case err != nil:
			return nil, err
		case i == expr.MaxDepth:
			return nil, e.Errorf(arg.At, "the nesting is deeper than the limit of %d", expr.MaxDepth)
		case i > 0 && n.Ops[i-1].Text != "/":
			return nil, e.notGrouping(n.Ops[i-1].At)
		case i > 0:
			outer := all[i-1]
			if len(outer.factors) > 1 {
				outer.name = "(" + outer.name + ")"
			}
			g = grouping{g.name + ":" + outer.name, slices.Concat(g.factors, outer.factors)}
		}
		all = append(all, g)
	}
	return all, nil
}

func (e *expansion) notGrouping(at int) error {
	return e.Errorf(at, "a group must be a column, a combination a:b or a nesting a/b")
}

func (e *expansion) grouping(n *expr.Node) (grouping, error) {
	g := grouping{name: n.String()}
	if n.Kind == expr.Bracket || n.Is(":") {
		for _, arg := range n.Args {
			inner, err := e.grouping(arg)
			if err != nil {
				return g, err
			}
			if g.factors = append(g.factors, inner.factors...); len(g.factors) > expr.MaxDepth {
				return g, e.Errorf(arg.At, "a group combines more columns than the limit of %d", expr.MaxDepth)
			}
		}
		return g, nil
	}
	if n.Kind != expr.Name && (!n.Is("factor", "as.factor") || len(n.Args) != 1 || n.Args[0].Kind != expr.Name) {
		return g, e.notGrouping(n.At)
	}
	v, err := e.resolve(n)
	if err != nil {
		return g, err
	}
	key := "|" + v.key
	if e.pool[key] == nil {
		v.factor = true
		e.pool[key], e.notInDot[v.columns[0]] = v, true
	}
	g.factors = []*variable{e.pool[key]}
	return g, nil
}

func (d *Design) setGroups(terms []*groupTerm) error {
	taken := len(d.Names)
	owned := map[[2]string]bool{}
	for _, t := range terms {
		g := Group{Name: t.name, Intercept: t.effects.intercept}
		var blocks []block
		var err error
		if g.Names, blocks, err = d.layOut(t.effects, taken); err != nil {
			return err
		}
		if len(g.Effects()) > MaxEffects {
			return d.source.Errorf(t.at, "the term has %d correlated effects, over the limit of %d", len(g.Effects()), MaxEffects)
		}
		taken += len(g.Names) + len(t.factors)
		if err := checkSize(taken, d.Rows); err != nil {
			return err
		}
		for _, name := range g.Effects() {
			key := [2]string{t.key(), name}
			if owned[key] {
				return d.source.Errorf(t.at, "the effect %.200s of %.200s is already in another group term: keep it in one, as in (1 | g) + (0 + x | g)", name, t.name)
			}
			owned[key] = true
		}
		if g.Levels, g.Index, err = t.combine(); err != nil {
			return err
		}
		if len(g.Levels) < 2 {
			return invalid.Errorf("the group %s has only one level, %.60q: remove its term", g.Name, g.Levels[0])
		}
		g.Slopes = d.slopes(blocks, len(g.Names))
		d.Groups, d.groups = append(d.Groups, g), append(d.groups, groupLayout{t.grouping, blocks, t.at})
	}
	return nil
}

func (d *Design) slopes(blocks []block, count int) (columns [][]float64) {
	for j := range count {
		columns = append(columns, make([]float64, d.Rows))
		d.column(columns[j], blocks, j)
	}
	return columns
}

// combine returns the combinations of levels that occur, with the first factor
// varying slowest, and each row's index among them.
func (g grouping) combine() (levels []string, index []int32, err error) {
	levels, index = g.factors[0].levels, g.factors[0].codes
	for _, v := range g.factors[1:] {
		width := int64(len(v.levels))
		cells := make([]int64, len(index))
		for i, code := range v.codes {
			cells[i] = int64(index[i])*width + int64(code)
		}
		found := slices.Compact(slices.Sorted(slices.Values(cells)))
		labels, seen := make([]string, len(found)), map[string]bool{}
		for k, cell := range found {
			labels[k] = levels[cell/width] + ":" + v.levels[cell%width]
			if seen[labels[k]] {
				return nil, nil, invalid.Errorf("two levels of %.200s would be named %.200q: take the colons out of the labels", g.name, labels[k])
			}
			seen[labels[k]] = true
		}
		levels, index = labels, make([]int32, len(cells))
		for i, cell := range cells {
			k, _ := slices.BinarySearch(found, cell)
			index[i] = int32(k)
		}
	}
	return levels, index, nil
}
