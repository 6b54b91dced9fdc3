package formula

import (
	"slices"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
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

	source    expr.Source
	formula   *Formula
	left      leftParts
	table     *table.Table
	rows      []int32
	blocks    []block
	offsets   []*variable
	groups    []groupLayout
	constants map[string][]float64 // what calls such as scale(x) took from the data
	frozen    bool                 // the constants are those of another table
}

// A Group is a term such as (1 + x | Name): each level has a vector of correlated
// effects, the intercept first. As in lme4, (x || g) and (1 | a/b) are several
// terms. Terms may share a Name, but then they share no effect.
type Group struct {
	Name   string
	Levels []string
	Index  []int32 // each row's level
	// Fresh is nil but in new rows. There it numbers from 0 the levels whose Index is NewLevel.
	Fresh     []int32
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
	f = f.withPi(t)
	e, err := expand(f, t)
	if err != nil {
		return nil, err
	}
	if len(e.fixed.terms) == 0 && !e.fixed.intercept && len(e.groups) == 0 {
		return nil, f.Errorf(f.right.At, "the model has no terms and no intercept")
	}
	d := &Design{Intercept: e.fixed.intercept, Notes: t.Notes(), source: f.Source, formula: f, table: t, offsets: e.offsets, constants: map[string][]float64{}}
	d.note(e.notes...)
	if err := checkSize(len(e.fixed.terms), t.Len()); err != nil {
		return nil, err
	}
	if err := d.loadAll(e.variables(), e.weights); err != nil {
		return nil, err
	}
	if d.Names, d.blocks, err = d.layOut(e.fixed, 0); err != nil {
		return nil, err
	}
	if err := d.setResponse(e.leftVariables); err != nil {
		return nil, err
	}
	if err := d.setGroups(e.groups); err != nil {
		return nil, err
	}
	return d, d.sumOffsets()
}

// variables returns each variable that the model uses, once.
func (e *expansion) variables() []*variable {
	all := slices.Concat(e.all(), e.fixed.predictors(), e.offsets)
	for _, g := range e.groups {
		all = append(append(all, g.factors...), g.effects.predictors()...)
	}
	seen := map[*variable]bool{}
	return slices.DeleteFunc(all, func(v *variable) bool {
		again := seen[v]
		seen[v] = true
		return again
	})
}

func (d *Design) loadAll(used []*variable, weights *expr.Node) error {
	steps := 0
	for _, v := range used {
		if steps += v.steps; steps*d.table.Len() > MaxCells {
			return d.source.Errorf(v.node.At, "the arithmetic on %d rows would take more than the limit of %d steps", d.table.Len(), MaxCells)
		}
		if err := d.bind(v); err != nil {
			return err
		}
	}
	if err := d.keepCompleteRows(used); err != nil {
		return err
	}
	if weights != nil {
		if err := d.dropWeightless(weights); err != nil {
			return err
		}
	}
	for _, v := range used {
		if err := d.checkFinite(v); err != nil {
			return err
		}
		if v.factor {
			if err := d.findLevels(v); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *Design) sumOffsets() error {
	if len(d.offsets) == 0 {
		return nil
	}
	d.Offset = make([]float64, d.Rows)
	for i, row := range d.rows {
		for _, o := range d.offsets {
			d.Offset[i] += o.values[0](row)
		}
		if !is.Finite(d.Offset[i]) {
			return invalid.Errorf("%s: the sum of the offsets overflows", d.Where(i))
		}
	}
	return nil
}

// Column writes the column called Names[j] into dst, whose length is Rows. It
// is safe for concurrent use.
func (d *Design) Column(dst []float64, j int) { d.column(dst, d.blocks, j) }

// Term returns the term that gives the column called Names[j].
func (d *Design) Term(j int) string { return holder(d.blocks, j).label() }

// Line returns the line of the file that holds row i of the design.
func (d *Design) Line(i int) int { return d.table.Line(int(d.rows[i])) }

// Where names row i of the design for a message: "line 7", or "row 6" if the
// table came from no file.
func (d *Design) Where(i int) string { return d.table.Where(int(d.rows[i])) }
