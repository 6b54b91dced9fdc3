package table

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/umcmc/umcmc/internal/warning"
)

// A level is one distinct value of a column.
type level struct {
	label string
	value float64 // NaN for text
	long  bool    // the value may be rounded
	row   int     // where it first stands
	code  int32   // its order of appearance
}

// Factor returns the distinct values in the given rows, none of which is
// missing, and each row's index among them. Numbers sort by value and text by
// code point. Cells that differ as text are different levels, even 1 and 01.
func (c *Column) Factor(rows []int32) (levels []string, codes []int32, notes []Note) {
	var found []level
	byLabel, byCell := map[string]int32{}, map[uint64]int32{}
	codes = make([]int32, len(rows))
	for i, r := range rows {
		row := int(r)
		bits := math.Float64bits(c.stored(row))
		code, ok := byCell[bits]
		if !ok {
			label := c.label(row)
			_, w := c.cell(row)
			if code, ok = byLabel[label]; !ok {
				code = int32(len(found))
				byLabel[label] = code
				found = append(found, level{label, c.Number(row), w != nil && w.long, row, code})
			}
			byCell[bits] = code
			if w != nil && notes == nil {
				notes = c.checkEncoding(w, row)
			}
		}
		codes[i] = code
	}
	notes = append(notes, c.checkAlike(found)...)
	if c.numeric {
		nameNumbers(found)
	}
	slices.SortFunc(found, func(a, b level) int {
		if c.numeric && a.value != b.value {
			return cmp.Compare(a.value, b.value)
		}
		return strings.Compare(a.label, b.label)
	})
	rank := make([]int32, len(found))
	for i, l := range found {
		rank[l.code] = int32(i)
		levels = append(levels, l.label)
	}
	for i, code := range codes {
		codes[i] = rank[code]
	}
	return levels, codes, notes
}

func (c *Column) label(row int) string {
	switch {
	case !c.logical:
		return c.Text(row)
	case c.Number(row) == 1:
		return "TRUE"
	}
	return "FALSE"
}

// nameNumbers names a level by its value, so that 2.0 and 2,0 give the name that
// 2 does. Only levels that share a value keep their spellings.
func nameNumbers(levels []level) {
	count := map[float64]int{}
	for _, l := range levels {
		count[l.value]++
	}
	for i, l := range levels {
		if count[l.value] == 1 && !l.long {
			levels[i].label = FormatNumber(l.value)
		}
	}
}

func (c *Column) checkEncoding(w *word, row int) []Note {
	switch {
	case w.guessed:
		return []Note{Warn(warning.GuessedEncoding(c.where(row), quote(w.text)))}
	case strings.ContainsRune(w.text, utf8.RuneError):
		return []Note{Warn(warning.Undecoded(c.where(row), quote(w.text)))}
	}
	return nil
}

// checkAlike looks for two levels that may be meant as one.
func (c *Column) checkAlike(levels []level) []Note {
	alike := map[string]level{}
	for _, l := range levels {
		var key string
		numeric := !math.IsNaN(l.value) && !l.long
		if numeric {
			key = FormatNumber(l.value)
		} else {
			key = strings.TrimRight(strings.Join(strings.Fields(fold(norm.NFKC.String(l.label))), " "), ".")
		}
		if other, ok := alike[key]; ok {
			return []Note{Warn(warning.SimilarLevels(quote(c.name), c.shown(other), c.shown(l), numeric))}
		}
		alike[key] = l
	}
	return nil
}

func (c *Column) shown(l level) warning.Level {
	return warning.Level{Label: quote(l.label), Where: c.table.Where(l.row)}
}
