package formula

import (
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/is"
	"github.com/umcmc/umcmc/internal/table"
)

// InterceptName is R's name for the intercept.
const InterceptName = "(Intercept)"

// A Design is a formula applied to the complete rows of a table. All its
// numbers are finite. It holds no matrix: Column computes from the table, so
// drop the design to free the table.
type Design struct {
	Rows      int
	Response  Response
	Intercept bool
	Names     []string  // of the columns; the intercept is not one of them
	Offset    []float64 // the sum of the offsets, or nil
	Groups    []Group
	Dropped   int          // rows left out for a missing value in a column in use
	Notes     []table.Note // the table's and the design's

	table  *table.Table
	rows   []int32
	blocks []block
}

// A Response is the left side of a formula.
type Response struct {
	Name   string
	Values []float64 // numbers, or indices into Levels
	Levels []string  // nil for numbers; FALSE and TRUE for a logical column

	// Trials is nil unless the response is cbind(successes, failures). Values are
	// then the successes. Both are whole numbers, and a row may have no trials.
	Trials []float64
}

// A Group is a term such as (1 + x | Name): each level has a vector of correlated
// effects, the intercept first. As in lme4, (x || g) and (1 | a/b) are several
// terms. Terms may share a Name, but then they share no effect.
type Group struct {
	Name      string
	Levels    []string
	Index     []int32 // each row's level
	Intercept bool
	Names     []string    // of the slopes; the intercept is not one of them
	Slopes    [][]float64 // for each of Names, its value in each row
}

// Effects returns the names of one level's effects.
func (g Group) Effects() []string {
	if g.Intercept {
		return append([]string{InterceptName}, g.Names...)
	}
	return g.Names
}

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
	if p.levels == nil {
		return 1
	}
	return len(p.levels) - p.skip
}

func (b block) label() string {
	labels := make([]string, len(b.parts))
	for i, p := range b.parts {
		labels[i] = p.label
	}
	return strings.Join(labels, ":")
}

// Build parses a formula and applies it to a table.
func Build(formula string, t *table.Table) (*Design, error) {
	f, err := Parse(formula)
	if err != nil {
		return nil, err
	}
	return f.Design(t)
}

// Design applies the formula to a table.
func (f *Formula) Design(t *table.Table) (*Design, error) {
	if t == nil {
		return nil, invalid.Errorf("the table is nil")
	}
	e, err := expand(f, t)
	if err != nil {
		return nil, err
	}
	if len(e.terms) == 0 && !e.intercept && len(e.groups) == 0 {
		return nil, f.errorAt(f.right.at, "the model has no terms and no intercept")
	}
	d := &Design{Intercept: e.intercept, Notes: t.Notes(), table: t}
	if err := checkSize(len(e.terms), t.Len()); err != nil {
		return nil, err
	}
	predictors := e.predictors()
	response := e.variables[0]
	for _, g := range e.groups {
		g.asFactor = true
	}
	used := slices.Concat([]*variable{response}, predictors, e.offsets, e.groups)
	if err := d.checkKinds(used, e.offsets); err != nil {
		return nil, err
	}
	if err := d.keepCompleteRows(used); err != nil {
		return nil, err
	}
	for _, v := range used {
		if err := d.load(v); err != nil {
			return nil, err
		}
	}
	for _, v := range predictors {
		if err := d.checkPredictor(v); err != nil {
			return nil, err
		}
	}
	if err := d.layOut(e); err != nil {
		return nil, err
	}
	if err := d.checkInteractions(); err != nil {
		return nil, err
	}
	d.Response = Response{Name: response.label, Values: make([]float64, d.Rows), Levels: response.levels}
	for i := range d.Rows {
		if response.levels != nil {
			d.Response.Values[i] = float64(response.codes[i])
		} else {
			d.Response.Values[i] = response.value(d.rows[i])
		}
	}
	for _, g := range e.groups {
		if len(g.levels) < 2 {
			return nil, invalid.Errorf("the group %s has only one level, %.60q: remove (1 | %[1]s)", g.label, g.levels[0])
		}
		d.Groups = append(d.Groups, Group{Name: g.label, Levels: g.levels, Index: g.codes, Intercept: true})
	}
	return d, d.sumOffsets(e.offsets)
}

// predictors returns the variables that some term still uses.
func (e *expansion) predictors() []*variable {
	used := make([]bool, len(e.variables))
	for _, t := range e.terms {
		for _, id := range t {
			used[id] = true
		}
	}
	var vs []*variable
	for id, v := range e.variables {
		if used[id] {
			vs = append(vs, v)
		}
	}
	return vs
}

func (v *variable) value(row int32) float64 {
	x := v.column.Number(int(row))
	for range v.logs {
		x = math.Log(x)
	}
	return x
}

func (d *Design) sumOffsets(offsets []*variable) error {
	if len(offsets) == 0 {
		return nil
	}
	d.Offset = make([]float64, d.Rows)
	for i, row := range d.rows {
		for _, o := range offsets {
			d.Offset[i] += o.value(row)
		}
		if !is.Finite(d.Offset[i]) {
			return invalid.Errorf("%s: the sum of the offsets overflows", d.Where(i))
		}
	}
	return nil
}

func checkSize(columns, rows int) error {
	if columns*rows > MaxCells {
		return invalid.Errorf("the design would have %d rows and at least %d columns, over the limit of %d cells", rows, columns, MaxCells)
	}
	return nil
}

// layOut codes each term by R's rule: a factor loses its first level if the
// rest of the term is empty or lies within an earlier term. With no intercept,
// the first factor of all keeps every level.
func (d *Design) layOut(e *expansion) error {
	needFull := !d.Intercept
	holders := make([][]term, len(e.variables)) // the earlier terms that hold each variable
	for _, t := range e.terms {
		b := block{first: len(d.Names)}
		width := 1
		for i, id := range t {
			p := part{variable: e.variables[id]}
			if p.levels != nil {
				rest := slices.Delete(slices.Clone(t), i, i+1)
				if !needFull && (len(rest) == 0 || slices.ContainsFunc(holders[rest[len(rest)-1]], rest.within)) {
					p.skip = 1
				}
				needFull = false
			}
			b.parts = append(b.parts, p)
			width = min(width*p.width(), MaxColumns+1)
		}
		if b.first+width > MaxColumns {
			return invalid.Errorf("with the term %.200s the design has more than the limit of %d columns", b.label(), MaxColumns)
		}
		if err := checkSize(b.first+width, d.Rows); err != nil {
			return err
		}
		for j := range width {
			d.Names = append(d.Names, b.name(j))
		}
		for _, id := range t {
			holders[id] = append(holders[id], t)
		}
		d.blocks = append(d.blocks, b)
	}
	return nil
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
		if p.levels != nil {
			names[i] += p.levels[p.skip+j%p.width()]
			j /= p.width()
		}
	}
	return strings.Join(names, ":")
}

// Column writes the column called Names[j] into dst, whose length is Rows. It
// is safe for concurrent use.
func (d *Design) Column(dst []float64, j int) {
	at, found := slices.BinarySearchFunc(d.blocks, j, func(b block, j int) int { return b.first - j })
	if !found {
		at--
	}
	j -= d.blocks[at].first
	dst = dst[:d.Rows]
	for i := range dst {
		dst[i] = 1
	}
	for _, p := range d.blocks[at].parts {
		if p.levels == nil {
			for i, row := range d.rows {
				dst[i] *= p.value(row)
			}
			continue
		}
		level := int32(p.skip + j%p.width())
		j /= p.width()
		for i, code := range p.codes {
			if code != level {
				dst[i] = 0
			}
		}
	}
}

// Line returns the line of the file that holds row i of the design.
func (d *Design) Line(i int) int { return d.table.Line(int(d.rows[i])) }

// Where names row i of the design for a message: "line 7", or "row 6" if the
// table came from no file.
func (d *Design) Where(i int) string { return d.table.Where(int(d.rows[i])) }
