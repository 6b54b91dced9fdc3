package mixed

import (
	"cmp"
	"slices"
)

// Term is a group term: each level has a vector of correlated normal effects.
type Term struct {
	Index   []int32 // each row's level
	Levels  int
	Columns []Column // one for each effect of a level
}

// Column is what an effect multiplies, by row, or nil for an intercept. It should be of order 1.
type Column []float64

func (c Column) at(row int) float64 {
	if c == nil {
		return 1
	}
	return c[row]
}

// Layout sorts terms into nests. To the likelihood, a nest is one more number in each
// row's linear predictor. Rows that share that number form a site.
type Layout struct {
	// Index gives each row's site, among all Sites, once for each nest.
	Index [][]int32
	Sites int

	terms []Term
	nests []*nest
	rows  []nestRows // of each nest
	size  int        // of a vector over the leaves of all nests
}

// nestRows ties a nest to the rows. It is needed only to make a chart.
type nestRows struct {
	leaf    []int32
	columns []Column
}

// NewLayout arranges terms, of which there is at least one.
func NewLayout(terms []Term) *Layout {
	l := &Layout{terms: terms}
	for _, members := range sortIntoNests(terms) {
		l.addNest(members)
	}
	return l
}

// KeepTerms makes Index and Sites run over the levels of every term in turn, for a
// likelihood that must serve other coordinates too. No term may have a slope.
func (l *Layout) KeepTerms() {
	l.Index, l.Sites = nil, 0
	for k, t := range l.terms {
		for _, n := range l.nests {
			if n.steps[len(n.steps)-1].term == k {
				n.sites.first = l.Sites
			}
		}
		l.addSites(t.Index, t.Levels)
	}
}

func (l *Layout) addSites(site []int32, count int) {
	index := make([]int32, len(site))
	for i, s := range site {
		index[i] = int32(l.Sites) + s
	}
	l.Index = append(l.Index, index)
	l.Sites += count
}

// sortIntoNests returns lists of terms, each nested in the one before it. The term with
// the most levels, or the last such, ends the last list.
func sortIntoNests(terms []Term) (nests [][]int) {
	order := make([]int, len(terms))
	for k := range order {
		order[k] = k
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(terms[a].Levels, terms[b].Levels) })
	for _, k := range slices.Backward(order) {
		n := slices.IndexFunc(nests, func(members []int) bool { return parents(terms[members[0]], terms[k]) != nil })
		if n < 0 {
			nests = append(nests, []int{k})
		} else {
			nests[n] = slices.Insert(nests[n], 0, k)
		}
	}
	slices.Reverse(nests)
	return nests
}

// parents returns the level of coarse that each level of fine lies in, or nil if one lies in two.
func parents(fine, coarse Term) []int32 {
	parent := slices.Repeat([]int32{-1}, fine.Levels)
	for i, level := range fine.Index {
		if p := coarse.Index[i]; parent[level] < 0 {
			parent[level] = p
		} else if parent[level] != p {
			return nil
		}
	}
	return parent
}

func (l *Layout) addNest(members []int) {
	n, rows := &nest{first: l.size}, nestRows{}
	var above Term
	for _, k := range members {
		t := l.terms[k]
		places := make([]int, len(t.Columns))
		for j, c := range t.Columns {
			if places[j] = slices.IndexFunc(rows.columns, func(d Column) bool { return slices.Equal(d, c) }); places[j] < 0 {
				places[j], rows.columns = len(rows.columns), append(rows.columns, c)
			}
		}
		for j := range t.Columns {
			s := step{term: k, effect: j, places: places, parent: make([]int32, t.Levels), top: len(n.steps) == 0}
			if !s.top {
				s.parent, s.same = parents(t, above), slices.Equal(t.Index, above.Index)
			}
			n.steps, above = append(n.steps, s), t
		}
	}
	n.width, n.leaves, rows.leaf = len(rows.columns), above.Levels, above.Index
	site, count := n.sites.fill(rows, n.leaves)
	n.sites.first = l.Sites
	l.addSites(site, count)
	l.nests, l.rows, l.size = append(l.nests, n), append(l.rows, rows), l.size+n.leaves*n.width
}

// sites turns the vectors of a nest's leaves into the numbers that rows add.
type sites struct {
	first  int
	leaf   []int32     // nil if there are only intercepts, so that the leaves are the sites
	values [][]float64 // of each column, by site
}

func (s *sites) fill(rows nestRows, leaves int) (site []int32, count int) {
	site, count = rows.leaf, leaves
	if len(rows.columns) == 1 && rows.columns[0] == nil {
		return site, count
	}
	for _, c := range rows.columns {
		if c != nil {
			site, count = Crossing(site, c)
		}
	}
	s.values = zeroRows(len(rows.columns), count)
	for i, k := range site {
		if int(k) == len(s.leaf) {
			s.leaf = append(s.leaf, rows.leaf[i])
			for j, c := range rows.columns {
				s.values[j][k] = c.at(i)
			}
		}
	}
	return site, count
}

func (s *sites) forward(effects, v []float64, leaves int) {
	if s.leaf == nil {
		copy(effects[s.first:], v)
		return
	}
	effects = effects[s.first:][:len(s.leaf)]
	clear(effects)
	for j, values := range s.values {
		v := row(v, j, leaves)
		for i, leaf := range s.leaf {
			effects[i] += values[i] * v[leaf]
		}
	}
}

func (s *sites) backward(dv, slopes []float64, leaves int) {
	slopes = slopes[s.first:]
	if s.leaf == nil {
		copy(dv, slopes)
		return
	}
	clear(dv)
	for i, leaf := range s.leaf { // neighbors often share a leaf, and the columns' sums overlap in time
		for j, values := range s.values {
			dv[j*leaves+int(leaf)] += values[i] * slopes[i]
		}
	}
}

// Crossing numbers the distinct pairs (a[i], b[i]) in order of appearance.
func Crossing[T comparable](a []int32, b []T) (index []int32, count int) {
	type pair struct {
		a int32
		b T
	}
	seen := map[pair]int32{}
	index = make([]int32, len(a))
	for i := range a {
		k, ok := seen[pair{a[i], b[i]}]
		if !ok {
			k = int32(len(seen))
			seen[pair{a[i], b[i]}] = k
		}
		index[i] = k
	}
	return index, len(seen)
}
