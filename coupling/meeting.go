package coupling

import "math"

// MeetingProbability returns the probability that a maximal coupling of two
// normals with one covariance draws the same point, when their means are r
// standard deviations apart: P(χ²₁ ≥ r²/4).
func MeetingProbability(r float64) float64 { return math.Erfc(math.Abs(r) / (2 * math.Sqrt2)) }

// MeetingLowerBound returns 1 − r/√(2π), which is at most
// MeetingProbability(r) and tight at r = 0. It is negative for r > √(2π).
func MeetingLowerBound(r float64) float64 { return 1 - math.Abs(r)/(math.Sqrt2*math.SqrtPi) }

// MeetingMarkovBound returns 4/r², which is at least MeetingProbability(r).
func MeetingMarkovBound(r float64) float64 { return 4 / (r * r) }

// MeetingChernoffBound returns exp(−s·r²/4)/√(1−2s), which is at least
// MeetingProbability(r). It is NaN unless 0 ≤ s < 1/2. For r > 2, the best s
// is 1/2 − 2/r².
func MeetingChernoffBound(r, s float64) float64 {
	if !(s >= 0 && s < 0.5) {
		return math.NaN()
	}
	return math.Exp(-s*r*r/4) / math.Sqrt(1-2*s)
}
