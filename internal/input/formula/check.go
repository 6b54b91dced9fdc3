package formula

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/internal/warning"
)

// The codes of this package's notes.
const (
	CodeDropped   = "rows-dropped"
	CodeNewGroups = "new-groups"
)

func (d *Design) note(notes ...table.Note) {
	for _, n := range notes {
		if !slices.Contains(d.Notes, n) {
			d.Notes = append(d.Notes, n)
		}
	}
}

func (d *Design) warn(w warning.Warning) { d.note(table.Warn(w)) }

func (d *Design) keepCompleteRows(used []*variable) error {
	n := d.table.Len()
	incomplete := make([]bool, n)
	seen := map[*table.Column]bool{}
	var causes []string
	hint := ""
	for _, v := range used {
		for _, c := range v.columns {
			if seen[c] {
				continue
			}
			seen[c] = true
			count := 0
			for row := range n {
				if c.Missing(row) {
					incomplete[row] = true
					count++
				}
			}
			if count > 0 && mayHaveLevelNA(c, n) {
				hint = fmt.Sprintf(`; if "NA" is a level of %s, give --na ''`, expr.Spell(c.Name()))
			}
			switch {
			case count == n && d.frozen:
				return invalid.Errorf("column %q has no values", c.Name())
			case count == n:
				return invalid.Errorf("column %q has no values: leave it out of the formula%s", c.Name(), v.removal())
			case count > 0 && len(causes) < 10:
				causes = append(causes, fmt.Sprintf("%d in %s", count, expr.Spell(c.Name())))
			case count > 0 && len(causes) == 10:
				causes = append(causes, "and more")
			}
		}
	}
	d.rows = make([]int32, 0, n)
	for row, drop := range incomplete {
		if !drop {
			d.rows = append(d.rows, int32(row))
		}
	}
	d.Rows, d.Dropped = len(d.rows), n-len(d.rows)
	if d.Rows == 0 {
		return invalid.Errorf("each of the %d rows has a missing value (%s)", n, strings.Join(causes, ", "))
	}
	if d.Dropped > 0 {
		d.note(table.Note{Code: CodeDropped, Message: fmt.Sprintf("dropped %d of %d rows with missing values (%s)%s", d.Dropped, n, strings.Join(causes, ", "), hint)})
	}
	return nil
}

var shortCode = lazy.Regexp(`^[A-Z]{2,4}$`)

// mayHaveLevelNA reports an NA among codes like it, where it may be Namibia or North America.
func mayHaveLevelNA(c *table.Column, rows int) bool {
	if !isText(c) {
		return false
	}
	found := false
	for row := range rows {
		if c.Missing(row) {
			found = found || c.Text(row) == "NA"
		} else if !shortCode().MatchString(c.Text(row)) {
			return false
		}
	}
	return found
}

// removal says how to keep the dot from picking a variable up.
func (v *variable) removal() string {
	if v.named {
		return ""
	}
	return fmt.Sprintf(` by writing ". - %s"`, v.label)
}

// checkFinite looks for a row in which a variable is not a finite number.
func (d *Design) checkFinite(v *variable) error {
	for _, value := range v.values {
		i := slices.IndexFunc(d.rows, func(row int32) bool { return !is.Finite(value(row)) })
		if i < 0 {
			continue
		}
		row := int(d.rows[i])
		var inputs []string
		for _, c := range v.columns {
			if x := c.Number(row); math.IsInf(x, 0) {
				return invalid.Errorf("%s, column %q: %v is not a finite number", d.Where(i), c.Name(), x)
			}
			inputs = append(inputs, fmt.Sprintf("%s = %.60s", expr.Spell(c.Name()), c.Text(row)))
		}
		if c := v.columns[0]; len(inputs) == 1 {
			return invalid.Errorf("%s, column %q: %.200s is not defined at %.60s, where it gives %v", d.Where(i), c.Name(), v.label, c.Text(row), value(int32(row)))
		}
		return invalid.Errorf("%s: %.200s is not defined at %s, where it gives %v", d.Where(i), v.label, show.List(inputs, 5, ", "), value(int32(row)))
	}
	return nil
}

var identifierName = lazy.Regexp(`(?i:(^|[ ._])(id|index|row|rownames|key|no|number|obs)$|^id[ ._])|[a-z]I[Dd]$`)

// checkPredictor looks for columns that say nothing: constants and identifiers.
func (d *Design) checkPredictor(v *variable, intercept bool) error {
	switch k := len(v.levels); {
	case slices.ContainsFunc(v.orders, d.makesOrdered):
		return d.source.Errorf(v.node.At, "an ordered factor is for the response: among the predictors write factor(), or poly() for a trend")
	case k == 1:
		return invalid.Errorf("%s is constant (%.60q in every row used): leave it out of the formula%s", v.label, v.levels[0], v.removal())
	case k == d.Rows && k > 2 && !v.named:
		return invalid.Errorf("%s has another value in every row, like an identifier: leave it out of the formula%s", v.label, v.removal())
	case k > 0 && v.node.Kind == expr.Name && v.cells.Dates():
		d.warn(warning.Dates(v.label, k))
	case k > 20 && 2*k > d.Rows:
		d.warn(warning.ManyLevels(v.label, k, d.Rows, v.removal()))
	case k > 0:
	case intercept && d.Rows > 1 && !slices.ContainsFunc(d.rows, func(row int32) bool { return v.values[0](row) != v.values[0](d.rows[0]) }):
		return invalid.Errorf("%s is constant (%v in every row used): leave it out of the formula%s", v.label, v.values[0](d.rows[0]), v.removal())
	case !v.named && d.numbersRows(v.columns[0]):
		d.warn(warning.Identifier(v.label, v.removal()))
	}
	return nil
}

// numbersRows reports distinct whole numbers that have no gaps, or that stand
// under a name such as "id".
func (d *Design) numbersRows(c *table.Column) bool {
	var values []float64
	for row := range d.table.Len() {
		if x := c.Number(row); x == math.Trunc(x) {
			// Most columns of whole numbers repeat one early.
			if len(values) < 100 && slices.Contains(values, x) {
				return false
			}
			values = append(values, x)
		} else if !math.IsNaN(x) {
			return false
		}
	}
	n := len(values)
	slices.Sort(values)
	return n > 4 && len(slices.Compact(values)) == n &&
		(values[n-1]-values[0] == float64(n-1) || identifierName().MatchString(c.Name()))
}

// checkInteractions looks for products that overflow and for combinations of
// levels that no row has.
func (d *Design) checkInteractions(blocks []block) error {
	warned := 0
	for _, b := range blocks {
		var factors, numbers []part
		for _, p := range b.parts {
			if p.factor {
				factors = append(factors, p)
			} else {
				numbers = append(numbers, p)
			}
		}
		for i := 0; len(numbers) > 1 && i < d.Rows; i++ {
			product := 1.0
			for _, p := range numbers {
				largest := 0.0
				for _, value := range p.values {
					largest = max(largest, math.Abs(value(d.rows[i])))
				}
				product *= largest
			}
			if !is.Finite(product) {
				return invalid.Errorf("%s: the product %s overflows: rescale its columns", d.Where(i), b.label())
			}
		}
		if len(factors) > 1 && warned < 5 && !d.frozen {
			if cell := d.emptyCell(factors); cell != "" {
				warned++
				d.warn(warning.EmptyCell(cell, b.label()))
			}
		}
	}
	return nil
}

// emptyCell describes the first combination of levels that no row has, if any.
func (d *Design) emptyCell(factors []part) string {
	// Among the first Rows+1 cells one must be empty, so no more are tracked.
	cells := 1
	for _, p := range factors {
		cells = min(cells*len(p.levels), d.Rows+1)
	}
	filled := make([]bool, cells)
	for i := range d.Rows {
		cell := 0
		for _, p := range slices.Backward(factors) {
			cell = min(cell*len(p.levels)+int(p.codes[i]), cells)
		}
		if cell < cells {
			filled[cell] = true
		}
	}
	cell := slices.Index(filled, false)
	if cell < 0 {
		return ""
	}
	var levels []string
	for _, p := range factors {
		levels = append(levels, fmt.Sprintf("%s = %.60q", p.label, p.levels[cell%len(p.levels)]))
		cell /= len(p.levels)
	}
	return strings.Join(levels, " and ")
}
