package show

import (
	"math"
	"strconv"
)

// wide is the size from which a figure would not fit a narrow column.
const wide = 1e7

// Figure writes v with so many decimals. It writes 0, which stands for none, as NA.
func Figure(v float64, decimals int) string {
	switch {
	case v == 0:
		return "NA"
	case math.Abs(v) >= wide:
		return strconv.FormatFloat(v, 'e', 0, 64)
	}
	return strconv.FormatFloat(v, 'f', decimals, 64)
}

// Gap writes a difference with its sign and two decimals.
func Gap(v float64) string {
	switch {
	case v >= 0.005:
		return "+" + Figure(v, 2)
	case v <= -0.005:
		return Figure(v, 2)
	}
	return "0.00"
}
