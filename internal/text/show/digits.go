package show

import (
	"math"
	"strconv"
)

// Measured writes v to the decimal place of the first digit of its standard
// error, or of the second when the first is 1 or 2. Later digits would be noise.
func Measured(v, se float64) string {
	if !(se > 0) || math.IsInf(se, 0) || math.IsNaN(v) || math.IsInf(v, 0) {
		return strconv.FormatFloat(v, 'g', 6, 64)
	}
	place := int(math.Floor(math.Log10(se / 3)))
	if v != 0 {
		// A float64 holds no more digits than these, however small the error.
		place = max(place, int(math.Floor(math.Log10(math.Abs(v))))-14)
	}
	unit := math.Pow10(place)
	v = math.Round(v/unit) * unit
	if v == 0 {
		v = 0 // not −0
	}
	if place < -8 && math.Abs(v) < 1e-3 || place > 6 {
		if v == 0 {
			return "0"
		}
		digits := int(math.Floor(math.Log10(math.Abs(v))+1e-12)) - place
		return strconv.FormatFloat(v, 'e', max(0, digits), 64)
	}
	return strconv.FormatFloat(v, 'f', max(0, -place), 64)
}

// Row writes a mean, its standard error, a standard deviation and quantiles, each to the
// digits that its own error supports.
func Row(mean, se, sd, sdSE float64, quantiles, quantileSEs [3]float64) []string {
	cells := []string{Measured(mean, se), Measured(se, se), Measured(sd, sdSE)}
	if quantileSEs == [3]float64{} {
		// An older result has none. For a normal target, the 5% quantile has three times
		// the error of the sd.
		guess := max(se, 3*sdSE)
		quantileSEs = [3]float64{guess, guess, guess}
	}
	for i, q := range quantiles {
		cells = append(cells, Measured(q, quantileSEs[i]))
	}
	return cells
}
