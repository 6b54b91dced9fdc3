package table

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Cells are stored in chunks, so that growing a column leaves no garbage.
const (
	chunkBits = 12
	chunkSize = 1 << chunkBits
)

// A cell is a float64. A NaN's payload is 0 for an empty cell, and otherwise
// 1 + an index into the column's words. So a column of either kind takes 8
// bytes a row, and one pass reads it before its kind is known.
const nanBits = 0x7ff8 << 48

var blank = math.Float64frombits(nanBits)

// A Column holds numbers or text. Rows count from 0.
type Column struct {
	name   string
	table  *Table
	chunks [][]float64
	words  []word
	index  map[string]int // the words by their bytes in the file, while reading
	tally  tally

	numeric   bool
	logical   bool
	respelled bool // some numbers have lost their spelling
	problem   error
	doubt     *Note
}

func (c *Column) push(v float64) {
	last := len(c.chunks) - 1
	switch {
	case last < 0:
		c.chunks, last = [][]float64{nil}, 0
	case len(c.chunks[last]) == chunkSize:
		c.chunks = append(c.chunks, make([]float64, 0, chunkSize))
		last++
	}
	c.chunks[last] = append(c.chunks[last], v)
}

// pushWord stores a cell by its spelling, which is classified on first sight.
func (c *Column) pushWord(raw []byte, row int, classify func(string) word) *word {
	i, ok := c.index[string(raw)]
	if !ok {
		if c.index == nil {
			c.index = map[string]int{}
		}
		i = len(c.words)
		s := string(raw)
		w := classify(s)
		w.row = int32(row)
		c.index[s] = i
		c.words = append(c.words, w)
	}
	c.words[i].count++
	c.push(math.Float64frombits(nanBits | uint64(i+1)))
	return &c.words[i]
}

var blankWord = word{class: missing}

// cell returns a plain number, or else the word in its place.
func (c *Column) cell(row int) (float64, *word) {
	v := c.chunks[row>>chunkBits][row&(chunkSize-1)]
	if !math.IsNaN(v) {
		return v, nil
	}
	if i := uint32(math.Float64bits(v)); i > 0 {
		return 0, &c.words[i-1]
	}
	return 0, &blankWord
}

// Name returns the name in the header.
func (c *Column) Name() string { return c.name }

// Numeric reports whether the column holds numbers and not text.
func (c *Column) Numeric() bool { return c.numeric }

// Logical reports whether the column holds only TRUE and FALSE.
func (c *Column) Logical() bool { return c.logical }

// Check says what stands against taking the column as the kind it seems to be.
// A caller who was told to take it as levels need not ask.
func (c *Column) Check() ([]Note, error) {
	if c.doubt != nil {
		return []Note{*c.doubt}, c.problem
	}
	return nil, c.problem
}

// Missing reports whether a row has no value.
func (c *Column) Missing(row int) bool {
	_, w := c.cell(row)
	return w != nil && (w.class == missing || w.class == missingNumber && c.numeric)
}

// Number returns the value in a row, or NaN if that is no number. In a logical
// column it is 0 or 1.
func (c *Column) Number(row int) float64 {
	v, w := c.cell(row)
	switch {
	case w == nil:
		return v
	case w.class == number:
		return w.value
	case !c.logical || w.class == missing:
		return math.NaN()
	case w.text[0]|0x20 == 't':
		return 1
	}
	return 0
}

// Text returns a cell as it was written.
func (c *Column) Text(row int) string {
	v, w := c.cell(row)
	if w == nil {
		return FormatNumber(v)
	}
	return w.text
}

// FormatNumber spells a number as the name of a level.
func FormatNumber(v float64) string {
	switch a := math.Abs(v); {
	case a == 0:
		return "0"
	case a < 1e-4 || a >= 1e21:
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

// label returns the level of a cell that is not missing.
func (c *Column) label(v float64, w *word) string {
	switch {
	case w == nil:
		return FormatNumber(v)
	case w.class == number && (c.numeric || c.respelled) && !w.long:
		return FormatNumber(w.value)
	case c.logical && (w.text[0] == 't' || w.text[0] == 'T'):
		return "TRUE"
	case c.logical:
		return "FALSE"
	}
	return w.text
}

// Factor returns the distinct values in the given rows, none of which is
// missing, and each row's index among them. Numbers sort by value and text by
// code point.
func (c *Column) Factor(rows []int32) (levels []string, codes []int32, notes []Note) {
	type level struct {
		label string
		value float64
		row   int
		code  int32
	}
	var found []level
	byLabel, byCell := map[string]int32{}, map[uint64]int32{}
	codes = make([]int32, len(rows))
	guessed := false
	for i, r := range rows {
		row := int(r)
		bits := math.Float64bits(c.chunks[row>>chunkBits][row&(chunkSize-1)])
		code, ok := byCell[bits]
		if !ok {
			v, w := c.cell(row)
			label := c.label(v, w)
			if code, ok = byLabel[label]; !ok {
				code = int32(len(found))
				byLabel[label] = code
				found = append(found, level{label, c.Number(row), row, code})
			}
			byCell[bits] = code
			if w != nil && w.guessed && !guessed {
				guessed = true
				notes = append(notes, Note{CodeEncoding, fmt.Sprintf("%s: the text is not UTF-8 and was read as Windows-1252, giving %s; if that is wrong, save the file as UTF-8",
					c.where(row), quote(label)), true})
			}
		}
		codes[i] = code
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
	if c.numeric {
		return levels, codes, notes
	}
	alike := map[string]level{}
	for _, l := range found {
		key := strings.TrimRight(strings.Join(strings.Fields(fold(norm.NFKC.String(l.label))), " "), ".")
		if other, ok := alike[key]; ok {
			return levels, codes, append(notes, Note{CodeSimilarLevels, fmt.Sprintf("column %s: %s (%s) and %s (%s) differ only in letter case, spacing or a final period, but count as two levels",
				quote(c.name), quote(other.label), c.table.Where(other.row), quote(l.label), c.table.Where(l.row)), true})
		}
		alike[key] = l
	}
	return levels, codes, notes
}

func (c *Column) where(row int) string {
	return c.table.Where(row) + ", column " + quote(c.name)
}
