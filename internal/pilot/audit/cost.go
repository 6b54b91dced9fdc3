package audit

import "math"

const (
	// unusualKurtosis is one that chains can miss with no sign of it.
	unusualKurtosis = 50

	// mostKurtosis bounds what a run pays to see rare values. It affords an event of chance 1/1,500 that
	// carries all of a quantity's variance.
	mostKurtosis = 1500
)

// Tolerance returns the relative error to which a run is to estimate each variance. The standard
// deviation is then seldom a tenth off. Even a coarse run needs its standard errors about right.
func Tolerance(precision float64) float64 { return max(0.07, min(7*precision, 0.25)) }

// Unusual reports whether a quantity that needs so many draws could leave a shorter run silently wrong.
func Unusual(draws, precision float64) bool {
	return draws > unusualKurtosis/math.Pow(Tolerance(precision), 2)
}

// Affordable reports whether a run at a precision pays for so many draws.
func Affordable(draws, precision float64) bool {
	return draws <= max(mostKurtosis/math.Pow(Tolerance(precision), 2), 1/(precision*precision))
}

// shareDespair raises the unusual needs along one path to the greatest, if no run can afford that. They come
// from the same tail, and differ by where the path happens to pass. A run that paid for the
// lesser ones would be long, and still too short.
func shareDespair(findings []finding, precision float64) {
	var most float64
	for _, f := range findings {
		most = max(most, f.draws)
	}
	for c, f := range findings {
		if !Affordable(most, precision) && Unusual(f.draws, precision) {
			findings[c].draws = most
		}
	}
}
