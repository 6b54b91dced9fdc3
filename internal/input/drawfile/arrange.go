package drawfile

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// The columns that label a row's chain and its place in it, by precedence. The first of each
// are posterior's, and the others those of Python and Julia.
var (
	chainColumns = []string{".chain", "chain__", "chain", "Chain"}
	orderColumns = []string{".iteration", ".draw", "iter__", "iteration", "Iteration", "draw"}
)

// chainPrefix splits a name that R gives to a column of an array of iterations, chains and
// quantities: chain.2.mu, or X2.mu.
var chainPrefix = lazy.Regexp(`^(?:chain[.:]|X)?(\d+)\.(.+)$`)

// arrange sorts a table into chains, without its first skip rows.
func arrange(t *table.Table, skip int) (*file, error) {
	if t.Len() <= skip {
		return nil, invalid.Errorf("there are no draws after the warm-up")
	}
	var labels, order *table.Column
	if !hasColumn(t, "accept_stat__") || hasColumn(t, ".chain") || hasColumn(t, "chain__") {
		labels, order = counter(t, chainColumns), counter(t, orderColumns)
	}
	rows := chainRows(t, skip, labels, order)

	f := &file{chains: make([]chain, len(rows))}
	seen := map[string]bool{}
	for _, c := range t.Columns() {
		name := c.Name()
		switch {
		case name == ".log_weight":
			return nil, invalid.Errorf("the draws have weights, in the column %q; resample them first", name)
		case c == labels || c == order || name == ".draw" || strings.HasSuffix(name, "__"):
			continue
		case seen[name]:
			return nil, invalid.Errorf("two columns are named %q", name)
		}
		seen[name] = true
		f.names = append(f.names, name)
		for i := range rows {
			f.chains[i] = append(f.chains[i], numbers(c, rows[i]))
		}
	}
	if f.names == nil {
		return nil, invalid.Errorf("no column holds a quantity")
	}
	if labels == nil {
		f.splitColumns()
	}
	return f, nil
}

func column(t *table.Table, name string) *table.Column {
	i := slices.IndexFunc(t.Columns(), func(c *table.Column) bool { return c.Name() == name })
	if i < 0 {
		return nil
	}
	return t.Columns()[i]
}

func hasColumn(t *table.Table, name string) bool { return column(t, name) != nil }

// counter returns the first of the named columns that has no fractions. A model may have a
// parameter called draw.
func counter(t *table.Table, names []string) *table.Column {
	for _, name := range names {
		c := column(t, name)
		whole := c != nil
		for row := 0; whole && row < t.Len(); row++ {
			_, fraction := math.Modf(c.Number(row))
			whole = fraction == 0 || !c.Numeric()
		}
		if whole {
			return c
		}
	}
	return nil
}

// chainRows returns the rows of each chain, in the order of their iterations. Either column
// may be nil.
func chainRows(t *table.Table, skip int, labels, order *table.Column) (rows [][]int) {
	index := map[string]int{}
	for row := skip; row < t.Len(); row++ {
		label := ""
		if labels != nil {
			label = labels.Text(row)
		}
		i, known := index[label]
		if !known {
			i = len(rows)
			index[label] = i
			rows = append(rows, nil)
		}
		rows[i] = append(rows[i], row)
	}
	// With no labels, equal numbers are of different chains, which must not be interleaved.
	if labels != nil && order != nil {
		for _, chain := range rows {
			slices.SortStableFunc(chain, func(a, b int) int { return cmp.Compare(order.Number(a), order.Number(b)) })
		}
	}
	return rows
}

func numbers(c *table.Column, rows []int) []float64 {
	values := make([]float64, len(rows))
	for i, row := range rows {
		values[i] = c.Number(row)
	}
	return values
}

// splitColumns makes several chains of one, if every name starts with the number of a chain
// and all chains have the same names.
func (f *file) splitColumns() {
	var labels []string
	names, chains := map[string][]string{}, map[string]chain{}
	for j, name := range f.names {
		parts := chainPrefix().FindStringSubmatch(name)
		if parts == nil {
			return
		}
		label := parts[1]
		if names[label] == nil {
			labels = append(labels, label)
		}
		names[label] = append(names[label], parts[2])
		chains[label] = append(chains[label], f.chains[0][j])
	}
	split := file{names: names[labels[0]]}
	for _, label := range labels {
		if !slices.Equal(names[label], split.names) {
			return
		}
		split.chains = append(split.chains, chains[label])
	}
	*f = split
}
