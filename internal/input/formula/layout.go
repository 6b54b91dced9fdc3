package formula

import (
	"slices"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// A block is the columns of one term.
type block struct {
	first int // its first column
	parts []part
}

// A part is a variable within a term.
type part struct {
	*variable
	skip int // 1 if the first level is the baseline and has no column
}

func (p part) width() int {
	if p.factor {
		return len(p.levels) - p.skip
	}
	return len(p.values)
}

func (b block) label() string {
	labels := make([]string, len(b.parts))
	for i, p := range b.parts {
		labels[i] = p.label
	}
	return strings.Join(labels, ":")
}

func checkSize(columns, rows int) error {
	if columns*rows > MaxCells {
		return invalid.Errorf("the design would have %d rows and at least %d columns, over the limit of %d cells", rows, columns, MaxCells)
	}
	return nil
}

// indicators counts the columns of the terms that have many levels.
type indicators int

func (n *indicators) add(b block, width, rows int) error {
	var factors, numbers []string
	levels := 1
	for _, p := range b.parts {
		if p.factor {
			factors, levels = append(factors, p.label), min(levels*len(p.levels), MaxColumns)
		} else {
			numbers = append(numbers, p.label)
		}
	}
	if levels <= manyLevels {
		return nil
	}
	*n += indicators(width)
	if *n <= MaxIndicators && int(*n)*rows <= MaxIndicatorCells {
		return nil
	}
	effect := "1"
	if numbers != nil {
		effect = "0 + " + strings.Join(numbers, ":")
	}
	return invalid.Errorf("with the term %.200s, factors of many levels have at least %d coefficients in %d rows, over the limit of %d coefficients or %d cells: write the group term (%.200s | %.200s) in its place, which has no such limit",
		b.label(), *n, rows, MaxIndicators, MaxIndicatorCells, effect, strings.Join(factors, ":"))
}

// layOut codes each term by R's rule: a factor loses its first level if the
// rest of the term is empty or lies within an earlier term. With no intercept,
// the first factor of all keeps every level. Taken columns already count
// against the limits.
func (d *Design) layOut(l *termList, taken int) (names []string, blocks []block, err error) {
	for _, v := range l.predictors() {
		if err := d.checkPredictor(v, l.intercept); err != nil {
			return nil, nil, err
		}
	}
	needFull := !l.intercept
	holders := map[int32][]term{} // the earlier terms that hold each variable
	owners := map[string]block{}  // the term that gave each name
	var sparse indicators
	for _, t := range l.terms {
		b := block{first: len(names)}
		width := 1
		for i, id := range t {
			p := part{variable: l.variables[id]}
			if p.factor {
				rest := slices.Delete(slices.Clone(t), i, i+1)
				if !needFull && (len(rest) == 0 || slices.ContainsFunc(holders[rest[len(rest)-1]], rest.within)) {
					p.skip = 1
				}
				needFull = false
			}
			b.parts = append(b.parts, p)
			width = min(width*p.width(), MaxColumns+1)
		}
		if err := sparse.add(b, width, d.Rows); err != nil && !l.inGroup { // a group term has a lower limit
			return nil, nil, err
		}
		if taken+b.first+width > MaxColumns {
			return nil, nil, invalid.Errorf("with the term %.200s the design has more than the limit of %d columns", b.label(), MaxColumns)
		}
		if err := checkSize(taken+b.first+width, d.Rows); err != nil {
			return nil, nil, err
		}
		for j := range width {
			name := b.name(j)
			if other, ok := owners[name]; ok {
				return nil, nil, invalid.Errorf("two coefficients would be named %.200s, one from the term %.200s and one from %.200s: rename a column or a level, or write factor() around the categories",
					name, other.label(), b.label())
			}
			names, owners[name] = append(names, name), b
		}
		for _, id := range t {
			holders[id] = append(holders[id], t)
		}
		blocks = append(blocks, b)
	}
	return names, blocks, d.checkInteractions(blocks)
}

func (t term) within(other term) bool {
	for _, id := range t {
		if _, ok := slices.BinarySearch(other, id); !ok {
			return false
		}
	}
	return true
}

// name returns the name of the block's column j. The first part varies fastest.
func (b block) name(j int) string {
	names := make([]string, len(b.parts))
	for i, p := range b.parts {
		names[i] = p.label
		if p.factor {
			names[i] += p.levels[p.skip+j%p.width()]
		} else if p.width() > 1 {
			names[i] += strconv.Itoa(1 + j%p.width())
		}
		j /= p.width()
	}
	return strings.Join(names, ":")
}

// holder returns the block that has column j.
func holder(blocks []block, j int) block {
	at, found := slices.BinarySearchFunc(blocks, j, func(b block, j int) int { return b.first - j })
	if !found {
		at--
	}
	return blocks[at]
}

func (d *Design) column(dst []float64, blocks []block, j int) {
	b := holder(blocks, j)
	j -= b.first
	dst = dst[:d.Rows]
	for i := range dst {
		dst[i] = 1
	}
	for _, p := range b.parts {
		k := j % p.width()
		j /= p.width()
		if !p.factor {
			for i, row := range d.rows {
				dst[i] *= p.values[k](row)
			}
			continue
		}
		for i, code := range p.codes {
			if int(code) != p.skip+k {
				dst[i] = 0
			}
		}
	}
}
