package drawfile

import (
	"bytes"
	"strings"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// A page is the text of a file with its comments set apart.
type page struct {
	// body has an empty line for each comment, so that the others keep their numbers.
	body     []byte
	comments []comment

	filled int  // the lines of body that are not empty: a header, and the rows
	open   bool // the last line is one of those, and has no end
}

// A comment is a line that starts with #, without that sign.
type comment struct {
	text  string
	above int // the rows above it, which is −1 above the header
}

func parse(text []byte) (*file, error) {
	p := newPage(text)
	run, err := readStanRun(p.comments)
	if err != nil {
		return nil, err
	}
	skip, err := run.rowsToSkip(p)
	if err != nil {
		return nil, err
	}
	t, err := p.table()
	if err != nil {
		return nil, err
	}
	f, err := arrange(t, skip)
	if err != nil {
		return nil, err
	}
	f.sampler = run.sampler(t, skip)
	return f, nil
}

func newPage(text []byte) *page {
	// Text that cannot be decoded here is left for the table to judge.
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), text); err == nil && bytes.IndexByte(decoded, 0) < 0 {
		text = decoded
	}
	if bytes.IndexByte(text, '\n') < 0 {
		text = bytes.ReplaceAll(text, []byte("\r"), []byte("\n"))
	}
	p := &page{body: make([]byte, 0, len(text))}
	seenStansHeader := false
	for line := range bytes.Lines(text) {
		// A spreadsheet pads a comment with separators, and may put it in quotes.
		bare := bytes.Trim(line, "\" \t\r\n,;")
		remark, isComment := bytes.CutPrefix(bare, []byte("#"))
		p.open = false
		switch {
		case isComment:
			p.comments = append(p.comments, comment{strings.TrimSpace(string(remark)), p.filled - 1})
			line = []byte("\n")
		case len(bare) > 0:
			p.restoreHeader(bare)
			if !seenStansHeader && bytes.Contains(bare, []byte("lp__")) {
				p.filled, seenStansHeader = 0, true // any lines above it are a title
			}
			p.filled++
			p.open = !bytes.HasSuffix(line, []byte("\n"))
		}
		p.body = append(p.body, line...)
	}
	return p
}

// restoreHeader takes the last comment as the header if the table would otherwise start with
// this line of numbers. NumPy writes its header so.
func (p *page) restoreHeader(line []byte) {
	onlyNumbers := len(bytes.Trim(line, "0123456789.eE+-,; \t")) == 0
	if p.filled == 0 && p.comments != nil && onlyNumbers {
		p.body = append(p.body[:len(p.body)-1], p.comments[len(p.comments)-1].text+"\n"...)
		p.filled++
	}
}

// table reads the body. A fault that lies in an unfinished last line means a cut-off file.
func (p *page) table() (*table.Table, error) {
	t, err := readTable(p.body)
	if !p.open {
		return t, err
	}
	cutOff := bytes.HasSuffix(p.body, []byte(",")) && lastCellIsMissing(t)
	if err != nil {
		_, without := readTable(p.body[:1+bytes.LastIndexByte(p.body, '\n')])
		cutOff = without == nil
	}
	if cutOff {
		return nil, p.errCutOff()
	}
	return t, err
}

func (p *page) errCutOff() error {
	return invalid.Errorf("the file is cut off in the middle of line %d", 1+bytes.Count(p.body, []byte("\n")))
}

func lastCellIsMissing(t *table.Table) bool {
	return t != nil && t.Columns()[len(t.Columns())-1].Missing(t.Len()-1)
}

func readTable(body []byte) (*table.Table, error) {
	t, err := table.Read(bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	for _, c := range t.Columns() {
		if _, err := c.Check(); err != nil {
			// Advice on factors is for a table of data.
			problem, _, _ := strings.Cut(err.Error(), "; if its values are categories")
			return nil, invalid.Errorf("%s", problem)
		}
	}
	return t, nil
}
