package table

import (
	"bytes"
	"fmt"
	"math"
)

// A spelling is a plain decimal that FormatNumber would write otherwise, such as
// 007 or 1.10, packed into the payload of a cell's NaN. As labels these differ
// from 7 and 1.1, and a column shows only when it is used whether it holds labels.
type spelling uint64

// From the lowest bit: the digits as a whole number, how many there are, how many
// of them are decimals, the mark, the sign, and a bit that no word's index has.
const (
	digitsBits    = 38
	countShift    = digitsBits
	decimalsShift = countShift + 4
	markShift     = decimalsShift + 4
	signShift     = markShift + 2
	spellingBit   = 1 << (signShift + 2)
)

var (
	marks = [...]string{"", ".", ","}
	signs = [...]string{"", "-", "+"}
)

// spell packs a numeral, unless it has an exponent or too many digits.
func spell(numeral []byte) (s spelling, ok bool) {
	sign := 1 + bytes.IndexByte([]byte("-+"), numeral[0])
	var digits, count, decimals, mark uint64
	for _, c := range numeral[min(sign, 1):] {
		switch {
		case c == '.':
			mark = 1
		case c == ',':
			mark = 2
		case c > '9' || count == 15:
			return 0, false
		default:
			digits = 10*digits + uint64(c-'0')
			count++
			decimals += min(mark, 1)
		}
	}
	return spelling(digits | count<<countShift | decimals<<decimalsShift | mark<<markShift | uint64(sign)<<signShift), digits < 1<<digitsBits
}

func (s spelling) cell() float64 { return math.Float64frombits(nanBits | spellingBit | uint64(s)) }

func (s spelling) value() float64 {
	v := float64(s&(1<<digitsBits-1)) / powersOfTen[s>>decimalsShift&15]
	if s>>signShift&3 == 1 {
		return -v
	}
	return v
}

func (s spelling) String() string {
	digits := fmt.Sprintf("%0*d", int(s>>countShift&15), uint64(s&(1<<digitsBits-1)))
	whole := len(digits) - int(s>>decimalsShift&15)
	return signs[s>>signShift&3] + digits[:whole] + marks[s>>markShift&3] + digits[whole:]
}
