package table

import (
	"bytes"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// sampleRecords is how many records the layout is judged from.
const sampleRecords = 200

// noSeparator is the separator of a file with one column: no line holds it.
const noSeparator = '\n'

// A layout says where the table stands in its file.
type layout struct {
	sep      byte
	header   int      // its line
	names    []string // up to the last that is not empty
	guessed  bool     // the names were not UTF-8
	rowNames bool     // the rows have a first cell that the header lacks
	title    int      // the first line above the header with text on it, or 0
}

// A record is what the layout needs to know of one sampled row.
type record struct {
	line        int
	cells       []string
	used        int // cells up to the last that is not empty
	filled      int
	firstQuoted bool
	sloppy      bool
}

func (r record) numbers() int {
	n := 0
	for _, c := range r.cells {
		if _, ok := parseNumeral([]byte(c)); ok {
			n++
		}
	}
	return n
}

// isRemark reports a line that is a comment or a Markdown fence.
func isRemark(first []byte, used int) bool {
	return used == 1 && (bytes.HasPrefix(first, []byte("#")) || bytes.HasPrefix(first, []byte("```")))
}

// sample splits the start of a file, leaving out blank rows and all up to line
// skip. If the text was cut short, so may its last record be.
func sample(head []byte, whole bool, sep byte, skip int) ([]record, error) {
	records := make([]record, 0, sampleRecords)
	s := newScanner(bytes.NewReader(head), sep, 4<<10)
	for range skip {
		s.nextLine()
	}
	for len(records) < sampleRecords && s.next() {
		r := record{line: s.start, used: s.used(), firstQuoted: s.firstQuoted, sloppy: s.sloppy}
		if r.used == 0 || len(bytes.Trim(s.buf, ",;")) == 0 || sep != noSeparator && len(s.cells) == 1 && isRemark(s.cells[0], 1) {
			continue
		}
		r.cells = make([]string, 0, len(s.cells))
		for _, c := range s.cells {
			r.cells = append(r.cells, string(c))
			if len(c) > 0 {
				r.filled++
			}
		}
		records = append(records, r)
	}
	if !whole && s.err == nil && len(records) > 2 {
		records = records[:len(records)-1]
	}
	return records, s.err
}

// commonest returns the most frequent size, the larger of equals, and its count.
func commonest(records []record, size func(record) int) (best, count int) {
	counts := map[int]int{}
	for _, r := range records {
		n := size(r)
		counts[n]++
		if counts[n] > count || counts[n] == count && n > best {
			best, count = n, counts[n]
		}
	}
	return best, count
}

// chooseSeparator picks the separator that splits the largest share of the
// records, and most evenly. Commas lose a tie, since they may be decimal marks.
func chooseSeparator(head []byte, whole bool) byte {
	best, bestScore := byte(noSeparator), 0.0
	for _, sep := range []byte("\t;,|") {
		if bytes.IndexByte(head, sep) < 0 {
			continue
		}
		records, err := sample(head, whole, sep, 0)
		var split []record
		for _, r := range records {
			if len(r.cells) > 1 && !r.sloppy {
				split = append(split, r)
			}
		}
		if len(split) == 0 || 2*len(split) < len(records) && len(records[0].cells) == 1 && len(records[len(records)-1].cells) == 1 {
			continue
		}
		if sep == ',' && oneColumnOfNumbers(records) {
			continue
		}
		_, even := commonest(split, func(r record) int { return len(r.cells) })
		total := len(records)
		if err != nil && whole {
			total++
		}
		if score := float64(len(split)+2*even) / float64(total); score > bestScore {
			best, bestScore = sep, score
		}
	}
	return best
}

// oneColumnOfNumbers reports one name above numbers with decimal commas.
func oneColumnOfNumbers(records []record) bool {
	for _, r := range records[1:] {
		if w := classify(strings.Join(r.cells, ",")); w.class != number && w.class != missing || r.firstQuoted && len(r.cells) > 1 {
			return false
		}
	}
	return len(records[0].cells) == 1
}

var sepLine = lazy.Regexp(`^"?(?i:sep)=([\t -/:-@|~])"?[,;\t ]*(\r|\n|$)`)

func findLayout(head []byte, whole bool) (layout, error) {
	var l layout
	skip := 0
	var m [][]byte
	if bytes.IndexByte(head[:min(len(head), len(`"sep=`))], '=') >= 0 {
		m = sepLine().FindSubmatch(head)
	}
	if m != nil && m[1][0] != '"' {
		l.sep, skip = m[1][0], 1
	} else {
		l.sep = chooseSeparator(head, whole)
	}
	records, err := sample(head, whole, l.sep, skip)
	if len(records) == 0 {
		if err == nil {
			err = invalid.Errorf("the file is empty")
		}
		return l, err
	}
	at := findHeader(records)
	header := records[at]
	if header.numbers() == header.filled {
		return l, invalid.Errorf("line %d holds only numbers: the table needs a header with the names of its columns", header.line)
	}
	if at > 0 {
		l.title = records[0].line
	}
	l.header, l.rowNames = header.line, hasRowNames(header, records[at+1:])
	for _, c := range header.cells[:header.used] {
		name, guessed := decode(c)
		l.names, l.guessed = append(l.names, name), l.guessed || guessed
	}
	return l, nil
}

// findHeader passes over titles, which fill fewer cells than the table has.
func findHeader(records []record) int {
	width, _ := commonest(records, func(r record) int { return r.used })
	for i, r := range records {
		if i+1 < len(records) && hasRowNames(r, records[i+1:]) {
			return i
		}
		if r.used < width && r.filled < max(2, width-1) || 2*r.filled < width {
			continue
		}
		// A title can fill cells too. Then a row of names follows it, above numbers.
		if i+2 < len(records) {
			next := records[i+1]
			setOff := next.filled > r.filled || next.line > r.line+1 && records[i+2].line == next.line+1 || strings.HasPrefix(r.cells[0], "# ")
			if setOff && next.filled >= r.filled && next.used >= width && allNames(next) && (r.used < width || records[i+2].numbers() > 0) {
				continue
			}
		}
		// A row of values is no header: what stood above it was a short one.
		if i > 0 && 2*r.numbers() >= r.filled && i+1 < len(records) && r.numbers() >= records[i+1].numbers() {
			return i - 1
		}
		return i
	}
	return 0
}

func allNames(r record) bool {
	for _, c := range r.cells {
		if c != "" && classify(c).class != plainText {
			return false
		}
	}
	return true
}

// hasRowNames recognizes R's write.table, whose header is one cell short. An
// unquoted comma in each row looks the same, so the first cells must be
// distinct and quoted, or count the rows.
func hasRowNames(header record, rows []record) bool {
	if len(rows) == 0 || header.filled != len(header.cells) {
		return false
	}
	seen := map[string]bool{}
	beyond := false
	for i, r := range rows {
		first := r.cells[0]
		if len(r.cells) != len(header.cells)+1 || seen[first] || !r.firstQuoted && first != strconv.Itoa(i+1) {
			return false
		}
		seen[first] = true
		beyond = beyond || r.used == len(r.cells)
	}
	// Below a title, the first row would be the names.
	return beyond && !allNames(rows[0])
}
