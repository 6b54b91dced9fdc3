package show

import (
	"math"
	"strconv"
)

// Percent writes a share of a whole to two digits, with no exponent. An estimate of one may
// stray outside 0 to 1, and is brought back. Only the whole is 100%.
func Percent(share float64) string {
	switch {
	case !(share > 0):
		return "0%"
	case share >= 1:
		return "100%"
	case share >= 0.995:
		return "over 99%"
	}
	scale := math.Pow10(1 - int(math.Floor(math.Log10(100*share))))
	return strconv.FormatFloat(math.Round(100*share*scale)/scale, 'f', -1, 64) + "%"
}
