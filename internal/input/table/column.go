package table

import (
	"math"
	"strconv"
)

// Cells are stored in chunks, so that growing a column leaves no garbage.
const (
	chunkBits = 12
	chunkSize = 1 << chunkBits
)

// A cell is a float64. A NaN's payload is 0 for an empty cell, and otherwise a
// spelling or 1 + an index into the column's words. So a column of either kind
// takes 8 bytes a row, and one pass reads it before its kind is known.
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

	numeric bool
	logical bool
	problem error
	doubt   *Note
}

func (c *Column) push(v float64) {
	last := len(c.chunks) - 1
	switch {
	case last < 0:
		c.chunks, last = [][]float64{nil}, 0
	case len(c.chunks[last]) == chunkSize:
		c.chunks = append(c.chunks, make([]float64, 0, chunkSize))
		last++
	case len(c.chunks[last]) == cap(c.chunks[last]):
		// append grows in small steps, and fresh memory is most of the cost of a small file.
		n := len(c.chunks[last])
		c.chunks[last] = append(make([]float64, 0, min(2*n, chunkSize)), c.chunks[last]...)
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

func (c *Column) stored(row int) float64 { return c.chunks[row>>chunkBits][row&(chunkSize-1)] }

// cell returns a plain number, or else the word in its place.
func (c *Column) cell(row int) (float64, *word) {
	v := c.stored(row)
	if !math.IsNaN(v) {
		return v, nil
	}
	if bits := math.Float64bits(v); bits&spellingBit != 0 {
		return spelling(bits).value(), nil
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
	switch stored := c.stored(row); {
	case w != nil:
		return w.text
	case math.IsNaN(stored):
		return spelling(math.Float64bits(stored)).String()
	}
	return FormatNumber(v)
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

func (c *Column) where(row int) string {
	return c.table.Where(row) + ", column " + quote(c.name)
}
