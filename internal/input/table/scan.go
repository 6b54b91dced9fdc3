package table

import (
	"bufio"
	"bytes"
	"io"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// maxRecord bounds the memory that a file with no line ends can take.
const maxRecord = 16 << 20

// A scanner splits text into records. encoding/csv cannot serve: it knows no
// bare CR line ends or spaces around quotes, and it allocates for each record.
type scanner struct {
	lines *bufio.Scanner
	sep   byte
	line  int // the last line read

	// The current record, valid until the next call of next.
	start       int // its first line
	cells       [][]byte
	firstQuoted bool
	sloppy      bool // text follows a closing quote
	err         error

	buf  []byte
	ends []int
}

// newScanner reads r in pieces of the given size, or larger if a line is.
func newScanner(r io.Reader, sep byte, size int) *scanner {
	lines := bufio.NewScanner(r)
	lines.Buffer(make([]byte, size), maxRecord)
	lines.Split(splitLines)
	return &scanner{lines: lines, sep: sep}
}

func splitLines(data []byte, atEOF bool) (int, []byte, error) {
	for i, b := range data {
		switch {
		case b > '\r':
		case b == '\r' && i+1 == len(data) && !atEOF:
			return 0, nil, nil
		case b == '\r' && i+1 < len(data) && data[i+1] == '\n':
			return i + 2, data[:i], nil
		case b == '\r' || b == '\n':
			return i + 1, data[:i], nil
		}
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

func (s *scanner) nextLine() ([]byte, bool) {
	// After a failed read, bufio still hands over the broken last line.
	if !s.lines.Scan() || s.lines.Err() != nil {
		if s.err = s.lines.Err(); s.err == bufio.ErrTooLong { //nolint:errorlint // bufio returns it bare
			s.err = invalid.Errorf("line %d is longer than the limit of %d MB", s.line+1, maxRecord>>20)
		}
		return nil, false
	}
	s.line++
	return s.lines.Bytes(), true
}

func (s *scanner) trimLeft(b []byte) []byte {
	for len(b) > 0 && (b[0] == ' ' || b[0] == '\t') && b[0] != s.sep {
		b = b[1:]
	}
	return b
}

// next reads a record. After false, err is nil at the end of the text.
func (s *scanner) next() bool {
	rest, ok := s.nextLine()
	if !ok {
		return false
	}
	s.start, s.sloppy, s.firstQuoted = s.line, false, false
	s.buf, s.ends = s.buf[:0], s.ends[:0]
	for more := true; more; {
		if rest = s.trimLeft(rest); len(rest) > 0 && rest[0] == '"' {
			s.firstQuoted = s.firstQuoted || len(s.ends) == 0
			if rest, ok = s.quoted(rest); !ok {
				return false
			}
		}
		i := bytes.IndexByte(rest, s.sep)
		if more = i >= 0; more {
			s.buf, rest = append(s.buf, rest[:i]...), rest[i+1:]
		} else {
			s.buf = append(s.buf, rest...)
		}
		if s.ends = append(s.ends, len(s.buf)); len(s.ends) > MaxColumns {
			s.err = invalid.Errorf("line %d has more than the limit of %d columns", s.start, MaxColumns)
			return false
		}
	}
	s.cells = s.cells[:0]
	from := 0
	for _, end := range s.ends {
		s.cells = append(s.cells, bytes.TrimSpace(s.buf[from:end]))
		from = end
	}
	return true
}

// quoted copies the quoted cell that starts rest, and returns what follows it.
func (s *scanner) quoted(rest []byte) ([]byte, bool) {
	opened, whole, mark := s.line, rest, len(s.buf)
	rest = rest[1:]
	for {
		i := bytes.IndexByte(rest, '"')
		if i < 0 {
			s.buf = append(append(s.buf, rest...), '\n')
			var ok bool
			if rest, ok = s.nextLine(); !ok || len(s.buf) > maxRecord {
				break
			}
			continue
		}
		s.buf, rest = append(s.buf, rest[:i]...), rest[i+1:]
		if len(rest) > 0 && rest[0] == '"' {
			s.buf, rest = append(s.buf, '"'), rest[1:]
			continue
		}
		if rest = s.trimLeft(rest); len(rest) == 0 || rest[0] == s.sep {
			return rest, true
		}
		if s.line != opened {
			// A stray quote has swallowed rows, up to the next cell's opening one.
			break
		}
		// The quotes are part of the text, as in: "Big" Island.
		s.sloppy = true
		s.buf = append(s.buf[:mark], whole[:len(whole)-len(rest)]...)
		return rest, true
	}
	if s.err == nil {
		s.err = invalid.Errorf("line %d, column %d: a quote opens and is not closed", opened, len(s.ends)+1)
	}
	return nil, false
}

// used returns the number of cells up to the last that is not empty.
func (s *scanner) used() int {
	n := len(s.cells)
	for n > 0 && len(s.cells[n-1]) == 0 {
		n--
	}
	return n
}
