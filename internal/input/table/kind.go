package table

import (
	"math"
	"strings"

	"golang.org/x/text/width"

	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

// manyLevels is the most distinct values such as "5 mg" that pass for levels.
const manyLevels = 12

// A tally counts the ways in which a column's numbers were written.
type tally struct {
	numbers      int
	point, comma markTally
	thousands    bool // some number of 1000 or more has no mark
}

type markTally struct {
	count int
	sure  int // those that cannot be thousands marks
	row   int // the first, and its spelling
	text  string
}

func (t *tally) add(n numeral, raw []byte, row int) {
	t.numbers++
	m := &t.point
	switch n.mark {
	case 0:
		t.thousands = t.thousands || math.Abs(n.value) >= 1000
		return
	case ',':
		m = &t.comma
	}
	if m.count == 0 {
		m.row, m.text = row, string(raw)
	}
	m.count++
	if !n.ambiguous {
		m.sure++
	}
}

// settle decides the kind of each column once all rows are in.
func (t *Table) settle() {
	var points, commas int
	for _, c := range t.columns {
		c.index = nil
		c.settleKind()
		if c.numeric {
			points += c.tally.point.sure
			commas += c.tally.comma.sure
		}
	}
	for _, c := range t.columns {
		if c.numeric {
			c.problem = c.checkMarks(points, commas)
		}
	}
}

func (c *Column) settleKind() {
	var count, distinct [withUnit + 1]int
	var stray *word
	for i := range c.words {
		w := &c.words[i]
		count[w.class] += int(w.count)
		distinct[w.class]++
		if stray == nil && w.count > 0 && (w.class == plainText || w.class >= grouped) {
			stray = w
		}
	}
	if stray == nil {
		c.numeric = c.tally.numbers > 0 || count[missingNumber] == 0
		return
	}
	numbers := c.tally.numbers + count[grouped]
	words := count[plainText] + count[withUnit]
	mostlyNumberLike := numbers+count[withUnit] >= count[plainText]
	switch {
	case numbers >= words && c.fewWithBounds():
		c.doubt = new(Warn(warning.RangeAsText(c.where(int(stray.row)), quote(stray.text))))
	case numbers >= words || mostlyNumberLike && distinct[withUnit] > manyLevels:
		fix := "correct it, or leave the cell empty"
		switch stray.class {
		case grouped:
			fix = "write it without thousands marks"
		case withUnit:
			fix = "write the number alone"
		}
		c.problem = invalid.Errorf("%s: %s is not a number, though the column seems to hold numbers: %s; if its values are categories, use factor()",
			c.where(int(stray.row)), quote(stray.text), fix)
	case numbers > 0 || mostlyNumberLike:
		c.doubt = new(Warn(warning.NumbersAsText(c.where(int(stray.row)), quote(stray.text))))
	default:
		c.logical = c.allTruthValues()
	}
}

// boundPattern matches a level such as 3+, <5, ≥ 10 or 2-4.
var boundPattern = lazy.Regexp(`^([<>]=?|[≤≥]) ?-?\d+([.,]\d+)?$|^\d+([.,]\d+)? ?\+$|^\d{1,3} ?[-–] ?\d{1,3}$`)

// fewWithBounds reports a column of a few recurring levels, each a number or a range of numbers. Among
// many numbers, "<5" is a measurement under its limit, and categories would lose the others' order.
func (c *Column) fewWithBounds() bool {
	for _, w := range c.words {
		if w.count > 0 && (w.class == plainText || w.class >= grouped) && !boundPattern().MatchString(width.Fold.String(w.text)) {
			return false
		}
	}
	levels, rows := map[string]bool{}, 0
	for k, chunk := range c.chunks {
		for i := range chunk {
			row := k*chunkSize + i
			if _, w := c.cell(row); w == nil || w.class != missing && w.class != missingNumber {
				levels[c.Text(row)] = true
				rows++
			}
			if len(levels) > manyLevels {
				return false
			}
		}
	}
	return 2*len(levels) <= rows
}

func (c *Column) allTruthValues() bool {
	for _, w := range c.words {
		if w.class != missing && w.count > 0 && w.text != "T" && w.text != "F" &&
			!strings.EqualFold(w.text, "true") && !strings.EqualFold(w.text, "false") {
			return false
		}
	}
	return true
}

const monthName = `(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)\pL*\.?`

// datePattern matches the usual ways to write a day or a month, with or without a time.
var datePattern = lazy.Regexp(`^(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d){1,2}|(19|20)\d\d[-/](0[1-9]|1[0-2])|\d{4}年\d\d?月(\d\d?日)?|` +
	`\d\d?[-. ]*` + monthName + `[-, ]*(\d\d){1,2}|` + monthName + `[- ](\d\d?,? )?\d{4})([T ]\d\d?:\d\d.*)?$`)

// Dates reports whether most of the column's values look like dates.
func (c *Column) Dates() bool {
	dates, others := 0, c.tally.numbers
	for _, w := range c.words {
		if datePattern().MatchString(w.text) {
			dates += int(w.count)
		} else if w.class == plainText {
			others += int(w.count)
		}
	}
	return dates > others
}

// checkMarks refuses a decimal mark that could mean something else, given how
// many sure decimal points and commas the whole file has.
func (c *Column) checkMarks(points, commas int) error {
	point, comma := c.tally.point, c.tally.comma
	twoWays := func(m markTally, mark string) error {
		return invalid.Errorf("%s: %s could be %s or %s: write it without a thousands mark, or with a fourth decimal",
			c.where(m.row), quote(m.text), strings.Replace(m.text, mark, "", 1), strings.Replace(m.text, mark, ".", 1))
	}
	switch {
	case point.count > 0 && comma.count > 0:
		odd, usual := comma, point
		if point.count < comma.count {
			odd, usual = point, comma
		}
		return invalid.Errorf("%s: %s does not use the decimal mark of %s (%s): use one decimal mark and no thousands marks",
			c.where(odd.row), quote(odd.text), quote(usual.text), c.table.Where(usual.row))
	case comma.count > 0 && comma.sure == 0 && (commas <= points || c.tally.thousands):
		return twoWays(comma, ",")
	case comma.count > 0 && commas < points && 2*comma.count < c.tally.numbers:
		return invalid.Errorf("%s: %s has a comma, but the file uses decimal points", c.where(comma.row), quote(comma.text))
	case point.count > 0 && point.sure == 0 && commas > points:
		return twoWays(point, ".")
	}
	return nil
}
