// Package table reads a delimited file into columns, so that the same table
// gives the same values however it was saved.
//
// Only a fault in the file's structure stops Read. A fault in one column, such
// as a stray word among numbers, is kept until someone asks for that column.
package table

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

// Limits on a table, far above real use.
const (
	MaxColumns = 100_000
	MaxCells   = 1_000_000_000
)

// A Note tells the user of a choice made for them, or of a likely mistake.
type Note struct {
	Code    string
	Message string
	Warning bool // false if it only informs
}

// Warn returns a warning as a Note.
func Warn(w warning.Warning) Note { return Note{Code: w.Code, Message: w.Message, Warning: true} }

// The codes of this package's notes that only inform.
const (
	CodeTitle   = "title-skipped"
	CodeUnnamed = "unnamed-column"
)

// A Table is a list of named columns of one length. It never changes, so it is
// safe for concurrent use.
type Table struct {
	columns []*Column
	byName  map[string][]*Column // keyed by the name with its case folded
	rows    int
	jumps   []jump // nil for a table that came from no file
	notes   []Note
}

// A jump starts a run of rows on consecutive lines.
type jump struct{ row, line int }

// An Input is one column for New. Exactly one of its slices is not nil.
type Input struct {
	Name    string
	Numbers []float64 // NaN is missing
	Text    []string  // "" is missing; all else is a level, even "1" or "NA"
}

// New copies columns into a table.
func New(inputs ...Input) (*Table, error) {
	if len(inputs) == 0 || len(inputs) > MaxColumns {
		return nil, invalid.Errorf("a table needs from 1 to %d columns, not %d", MaxColumns, len(inputs))
	}
	t := &Table{rows: len(inputs[0].Numbers) + len(inputs[0].Text)}
	for i, in := range inputs {
		name := Clean(in.Name)
		switch n := len(in.Numbers) + len(in.Text); {
		case name == "":
			return nil, invalid.Errorf("column %d has no name", i+1)
		case in.Numbers != nil && in.Text != nil:
			return nil, invalid.Errorf("column %q has both numbers and text", name)
		case n != t.rows:
			return nil, invalid.Errorf("column %q has %d values but column %q has %d", name, n, inputs[0].Name, t.rows)
		case n == 0:
			return nil, invalid.Errorf("column %q has no values", name)
		}
		c := t.addColumn(name)
		c.numeric = in.Text == nil
		for _, v := range in.Numbers {
			if math.IsNaN(v) {
				v = blank
			}
			c.push(v)
		}
		for row, s := range in.Text {
			c.pushWord([]byte(s), row, func(raw string) word {
				text := Clean(raw)
				if text == "" {
					return word{class: missing}
				}
				return word{text: text, class: plainText}
			})
		}
		c.index = nil
	}
	return t, nil
}

func (t *Table) addColumn(name string) *Column {
	c := &Column{name: name, table: t}
	t.columns = append(t.columns, c)
	if t.byName == nil {
		t.byName = map[string][]*Column{}
	}
	key := fold(name)
	t.byName[key] = append(t.byName[key], c)
	return c
}

// Len returns the number of rows.
func (t *Table) Len() int { return t.rows }

// Columns returns the columns in order.
func (t *Table) Columns() []*Column { return slices.Clone(t.columns) }

// Notes returns what there is to say of the file as a whole.
func (t *Table) Notes() []Note { return slices.Clone(t.notes) }

// Line returns the line of the file on which a row starts, or for a table made
// by New the row's number. Rows count from 0, and the result from 1.
func (t *Table) Line(row int) int {
	i := sort.Search(len(t.jumps), func(i int) bool { return t.jumps[i].row > row })
	if i == 0 {
		return row + 1
	}
	return t.jumps[i-1].line + row - t.jumps[i-1].row
}

// Where names a row for a message: "line 7", or "row 6" if there is no file.
func (t *Table) Where(row int) string {
	if t.jumps == nil {
		return fmt.Sprint("row ", row+1)
	}
	return fmt.Sprint("line ", t.Line(row))
}

// Lookup finds a column by name, in another letter case if need be.
func (t *Table) Lookup(name string) (*Column, error) {
	name = Clean(name)
	found := t.byName[fold(name)]
	if exact := slices.DeleteFunc(slices.Clone(found), func(c *Column) bool { return c.name != name }); len(exact) > 0 {
		found = exact
	}
	switch {
	case len(found) == 1:
		return found[0], nil
	case len(found) > 1:
		return nil, invalid.Errorf("%d columns answer to the name %s (%s): rename all but one", len(found), quote(name), list(found))
	}
	for _, c := range t.columns {
		if skeleton(c.name) == skeleton(name) {
			return nil, invalid.Errorf("no column %s; did you mean `%s`?", quote(name), c.name)
		}
	}
	return nil, invalid.Errorf("no column %s; the columns are %s", quote(name), list(t.columns))
}

// Clean trims a name or a level and composes its accents.
func Clean(s string) string {
	s = strings.TrimFunc(s, func(r rune) bool { return unicode.IsSpace(r) || r == 0 || r == '\ufeff' || r == '\u200b' })
	return norm.NFC.String(strings.ReplaceAll(s, "\u00a0", " "))
}

func fold(s string) string { return cases.Fold().String(s) }

// skeleton keeps only the letters and digits of a name, in one case.
func skeleton(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, fold(norm.NFKD.String(s)))
}

// quote shows a cell in a message, cut short and with control codes escaped.
func quote(s string) string {
	if r := []rune(s); len(r) > 60 {
		s = string(r[:60]) + "…"
	}
	return fmt.Sprintf("%q", s)
}

func list(columns []*Column) string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = quote(c.name)
	}
	return show.List(names, 20, ", ")
}
