package table

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

// spellingBudget is how many spellings a column keeps of numbers with an exponent
// or a dozen digits and a decimal mark, in case they turn out to be labels.
const spellingBudget = 5000

// Settings say what a file cannot tell of itself. The zero value suits most files.
type Settings struct {
	// Missing, unless nil, replaces the spellings of a missing value among text. The
	// usual ones still hold among numbers, and an empty cell is always missing.
	Missing []string
	// Encoding names the encoding of a file that is not Unicode.
	Encoding string
}

// ReadFile reads a file with the default settings.
func ReadFile(path string) (*Table, error) { return Settings{}.ReadFile(path) }

// Read reads with the default settings.
func Read(r io.Reader) (*Table, error) { return Settings{}.Read(r) }

// ReadFile is Read for a named file. Its errors name the file.
func (set Settings) ReadFile(path string) (*Table, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	defer f.Close() //nolint:errcheck // only read from
	if info, err := f.Stat(); err == nil && info.IsDir() {
		return nil, invalid.Errorf("%s is a folder, not a file", path)
	}
	t, err := set.Read(f)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return t, nil
}

// Read reads a table in one pass, finding its encoding, separator and header.
func (set Settings) Read(r io.Reader) (*Table, error) {
	text, notes, err := toUTF8(r, set.Encoding)
	if err != nil {
		return nil, err
	}
	head, whole, err := readHead(text)
	if err != nil {
		return nil, err
	}
	l, err := findLayout(head, whole)
	if err != nil {
		return nil, err
	}
	if !whole {
		text = io.MultiReader(bytes.NewReader(head), text)
	} else {
		text = bytes.NewReader(head)
	}
	s := newScanner(text, l.sep, 32<<10)
	for s.line < l.header-1 {
		if _, ok := s.nextLine(); !ok {
			break
		}
	}
	s.next()
	b := newBuilder(l, set.Missing)
	b.table.notes = append(b.table.notes, notes...)
	for s.err == nil && s.next() {
		if err := b.addRow(s); err != nil {
			return nil, err
		}
	}
	if s.err != nil {
		return nil, s.err
	}
	return b.finish()
}

// readHead reads enough lines to judge the layout, and tells if that was all.
func readHead(r io.Reader) (head []byte, whole bool, err error) {
	var buf bytes.Buffer
	for size := int64(64 << 10); ; size *= 2 {
		buf.Grow(int(size) + bytes.MinRead)
		_, err := io.CopyN(&buf, r, size)
		head = buf.Bytes()
		if errors.Is(err, io.EOF) {
			return head, true, nil
		}
		lines := max(bytes.Count(head, []byte("\n")), bytes.Count(head, []byte("\r")))
		if err != nil || lines > sampleRecords || lines > 10 && len(head) > 1<<20 || len(head) > maxRecord {
			return head, false, err
		}
	}
}

// A builder fills a table row by row.
type builder struct {
	layout
	table     *Table
	slots     []*Column // one for each cell of a row; nil if it is left out
	noted     []bool
	missing   []word   // nil for the usual spellings
	total     []string // a row labelled as a total, held back until the next
	totalLine int
}

func newBuilder(l layout, missing []string) *builder {
	b := &builder{layout: l, table: &Table{}}
	if missing != nil {
		b.missing = []word{{}}
		for _, s := range missing {
			b.missing = append(b.missing, classify(s))
		}
	}
	if l.title > 0 {
		b.note(CodeTitle, "took line %d as the header, and skipped the text above it", l.header)
	}
	if l.guessed {
		b.note(warning.CodeEncoding, "the header is not UTF-8 and was read as Windows-1252; if that is wrong, name the encoding, as in --encoding windows-1251")
	}
	if l.rowNames {
		b.slots = append(b.slots, nil)
		b.warn(warning.RowNames(l.header))
	}
	for i, name := range l.names {
		// The last two are what pandas and readr call R's row numbers.
		if name == "" || i == 0 && len(l.names) > 1 && (name == "Unnamed: 0" || name == "...1") {
			b.slots = append(b.slots, nil)
		} else {
			b.slots = append(b.slots, b.table.addColumn(name))
		}
	}
	b.noted = make([]bool, len(b.slots))
	return b
}

func (b *builder) warn(w warning.Warning) { b.table.notes = append(b.table.notes, Warn(w)) }

func (b *builder) note(code, format string, args ...any) {
	b.table.notes = append(b.table.notes, Note{Code: code, Message: fmt.Sprintf(format, args...)})
}

func (b *builder) addRow(s *scanner) error {
	used, want := s.used(), len(b.slots)
	switch {
	case used == 0, len(s.cells) < want && isRemark(s.cells[0], used):
		return nil
	case used > want:
		return invalid.Errorf("line %d has %d cells but the header (line %d) has %d, leaving %s with no column: name every column, and put quotes around a value that holds %q",
			s.start, used, b.header, want, quote(string(s.cells[used-1])), b.sep)
	case len(s.cells) < want:
		if used == 1 && Clean(string(s.cells[0])) == "" || string(s.cells[0]) == "\x1a" {
			return nil
		}
		return invalid.Errorf("line %d, which starts with %s, has %d of the %d cells in the header (line %d): remove the line, or add separators for its missing values",
			s.start, quote(string(s.cells[0])), len(s.cells), want, b.header)
	case (b.table.rows+1)*want > MaxCells:
		return invalid.Errorf("line %d: the table has more than the limit of %d cells", s.start, MaxCells)
	}
	b.flushTotal()
	if first := s.cells[0]; len(first) > 2 && len(first) < 12 && first[0] > '9' && isTotalLabel(first) {
		b.totalLine = s.start
		for _, c := range s.cells[:want] {
			b.total = append(b.total, string(c))
		}
		return nil
	}
	b.store(s.cells[:want], s.start)
	return nil
}

func isTotalLabel(cell []byte) bool {
	return slices.ContainsFunc([]string{"total", "totals", "total:", "sum", "grand total"}, func(s string) bool {
		return strings.EqualFold(s, string(cell))
	})
}

// flushTotal stores a held row that was data after all.
func (b *builder) flushTotal() {
	if b.total == nil {
		return
	}
	cells := make([][]byte, len(b.total))
	for i, c := range b.total {
		cells[i] = []byte(c)
	}
	b.store(cells, b.totalLine)
	b.total = nil
}

// totalAddsUp reports whether the held row has the sum of some column.
func (b *builder) totalAddsUp() bool {
	for i, cell := range b.total {
		if n, ok := parseNumeral([]byte(cell)); ok && b.slots[i] != nil && n.value != 0 {
			sum, terms := 0.0, 0
			for row := range b.table.rows {
				if v := b.slots[i].Number(row); !math.IsNaN(v) && v != 0 {
					sum += v
					terms++
				}
			}
			if terms > 1 && math.Abs(sum-n.value) <= 1e-6*math.Abs(n.value) {
				return true
			}
		}
	}
	return false
}

func (b *builder) store(cells [][]byte, line int) {
	t := b.table
	row := t.rows
	if n := len(t.jumps); n == 0 || t.jumps[n-1].line+row-t.jumps[n-1].row != line {
		t.jumps = append(t.jumps, jump{row, line})
	}
	t.rows++
	for i, cell := range cells {
		switch c := b.slots[i]; {
		case c != nil:
			b.storeCell(c, cell, row)
		case i > 0 && len(cell) > 0 && !b.noted[i]:
			b.noted[i] = true
			b.note(CodeUnnamed, "column %d has values (line %d) but no name, and was left out", i+1, line)
		}
	}
}

func (b *builder) storeCell(c *Column, cell []byte, row int) {
	if len(cell) == 0 {
		c.push(blank)
		return
	}
	n, ok := parseNumeral(cell)
	if !ok || b.isMissing(n.value) {
		if w := c.pushWord(cell, row, b.classify); w.class == number {
			c.tally.add(w.numeral, cell, row)
		}
		return
	}
	c.tally.add(n, cell, row)
	if n.canonical {
		c.push(n.value)
	} else if s, ok := spell(cell); ok {
		c.push(s.cell())
	} else if _, known := c.index[string(cell)]; known || len(c.words) < spellingBudget || n.mark == 0 {
		c.pushWord(cell, row, func(s string) word { return word{text: s, numeral: n, class: number} })
	} else {
		c.push(n.value)
	}
}

// isMissing reports whether a number, such as -999, is set to mean a missing value.
func (b *builder) isMissing(v float64) bool {
	for i := range b.missing {
		if w := &b.missing[i]; w.class == number && w.value == v {
			return true
		}
	}
	return false
}

func (b *builder) classify(raw string) word {
	w := classify(raw)
	switch {
	case w.class == number && b.isMissing(w.value), slices.ContainsFunc(b.missing, func(m word) bool { return m.text == w.text }):
		w.class = missing
	case w.class == missing && b.missing != nil:
		w.class = missingNumber
	}
	return w
}

func (b *builder) finish() (*Table, error) {
	if b.totalAddsUp() {
		b.warn(warning.TotalRow(b.totalLine))
	} else {
		b.flushTotal()
	}
	switch {
	case len(b.table.columns) == 0:
		return nil, invalid.Errorf("the header (line %d) names no columns", b.header)
	case b.table.rows == 0:
		return nil, invalid.Errorf("there are no rows below the header (line %d)", b.header)
	}
	b.table.settle()
	return b.table, nil
}
