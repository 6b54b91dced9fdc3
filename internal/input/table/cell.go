package table

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/width"

	"github.com/umcmc/umcmc/internal/text/lazy"
)

type class uint8

const (
	plainText     class = iota
	missing             // missing in any column
	missingNumber       // missing among numbers, but a fair level among words
	number
	grouped  // a number with thousands marks
	withUnit // a number with something before or after it
)

// A word is one spelling in a column.
type word struct {
	text string
	numeral
	row, count int32 // where it first stands, and how often
	class      class
	guessed    bool // it was not UTF-8
}

// A numeral is a number and the way it was written.
type numeral struct {
	value     float64
	mark      byte // the decimal mark, or 0
	ambiguous bool // the mark could also set off thousands, as in 3,750
	canonical bool // FormatNumber gives the spelling back
	long      bool // a whole number that a float64 may round, perhaps an identifier
}

var powersOfTen = [...]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// parseNumeral reads a decimal number with a point or a comma. Unlike strconv
// it refuses hexadecimal, underscores and words.
func parseNumeral(s []byte) (n numeral, ok bool) {
	i := 0
	if len(s) > 0 && (s[0] == '-' || s[0] == '+') {
		i++
	}
	start, markAt, digits := i, -1, 0
	var mantissa uint64
	for ; i < len(s); i++ {
		if d := s[i] - '0'; d <= 9 {
			mantissa = mantissa*10 + uint64(d)
			digits++
		} else if (s[i] == '.' || s[i] == ',') && markAt < 0 {
			markAt, n.mark = i, s[i]
		} else {
			break
		}
	}
	if digits == 0 {
		return numeral{}, false
	}
	whole, decimals := digits, 0
	if markAt >= 0 {
		whole, decimals = markAt-start, i-markAt-1
	}
	exponent := i < len(s)
	if exponent && (s[i]|0x20 != 'e' || bytes.IndexByte(s[i:], '_') >= 0) {
		return numeral{}, false
	}
	if !exponent && digits <= 15 {
		// Both operands are exact, so the quotient is correctly rounded.
		n.value = float64(mantissa) / powersOfTen[decimals]
		if s[0] == '-' {
			n.value = -n.value
		}
	} else {
		var buf [32]byte
		b := append(buf[:0], s...)
		if markAt >= 0 {
			b[markAt] = '.'
		}
		var err error
		// A number out of range comes back as an infinity, with an error.
		if n.value, err = strconv.ParseFloat(string(b), 64); err != nil && n.value == 0 {
			return numeral{}, false
		}
	}
	if !exponent {
		n.ambiguous = decimals == 3 && whole >= 1 && whole <= 3 && s[start] != '0'
		n.long = markAt < 0 && digits > 15
		n.canonical = digits <= 15 && s[0] != '+' && (whole == 1 || whole > 1 && s[start] != '0') &&
			(markAt < 0 || n.mark == '.' && decimals > 0 && s[i-1] != '0') &&
			(n.value >= 1e-4 || n.value <= -1e-4 || len(s) == 1)
	}
	return n, true
}

var (
	groupedPattern = lazy.Regexp(`^[-+]?[1-9]\d{0,2}([,.' ’\x{202f}\x{2009}]\d{2,3})*[,.' ’\x{202f}\x{2009}]\d{3}([.,]\d+)?$`)
	unitPattern    = lazy.Regexp(`^[-+(<>~≤≥]? ?\p{Sc}? ?-?\d[\d.,]* ?(\p{Sc}|[-%)*]|°?[\pL/²³]{0,8})$`)
)

// decode turns a cell's bytes into clean text, and tells if it had to guess.
func decode(raw string) (text string, guessed bool) {
	if utf8.ValidString(raw) {
		return Clean(raw), false
	}
	var b strings.Builder
	for len(raw) > 0 {
		r, size := utf8.DecodeRuneInString(raw)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(raw[0])
		}
		b.WriteRune(r)
		raw = raw[size:]
	}
	return Clean(b.String()), true
}

func classify(raw string) word {
	var w word
	w.text, w.guessed = decode(raw)
	switch w.text {
	case "", "NA", "na", "NaN", "nan", "NAN", "-nan", "NULL", "null", ".", "?", `\N`:
		w.class = missing
		return w
	}
	s := strings.ToLower(strings.ReplaceAll(width.Fold.String(w.text), "−", "-"))
	switch s {
	case "n/a", "#n/a", "#na", "<na>", "n.a.", "#null!":
		w.class = missing
	case "na", "nan", "null", "none", "nil", "missing", "-", "--", "---", "–", "—", "..", "...":
		w.class = missingNumber
	case "inf", "+inf", "-inf", "infinity", "+infinity", "-infinity":
		w.class = number
		w.value, _ = strconv.ParseFloat(s, 64)
	default:
		var ok bool
		if w.numeral, ok = parseNumeral([]byte(s)); ok {
			w.class = number
		} else if groupedPattern().MatchString(s) {
			w.class = grouped
		} else if unitPattern().MatchString(s) {
			w.class = withUnit
		}
	}
	return w
}
