package bijection

import (
	"math"

	"github.com/umcmc/umcmc/internal/validate/is"
)

// Warp bends one coordinate, so that a normal gets a tail of another weight on each side.
// With y = (value − Center)/Scale and t = asinh y, it puts
//
//	(e^(Right·t) − 1)/(2·Right) − (e^(−Left·t) − 1)/(2·Left)
//
// in the place of y (after Jones and Pewsey 2009). Far out, that grows as a power of y. Powers
// of 1 change nothing, and one of 2 gives the exponential tail that the log of a scale has.
type Warp struct {
	Index  int     `json:"index"`
	Center float64 `json:"center"`
	Scale  float64 `json:"scale"`
	Left   float64 `json:"left"`
	Right  float64 `json:"right"`
}

func (w Warp) valid(dim int) bool {
	return 0 <= w.Index && w.Index < dim && is.Finite(w.Center) && is.Positive(w.Scale) && is.Positive(w.Left) && is.Positive(w.Right)
}

// at returns the new y at t, and its first two derivatives in t.
func (w Warp) at(t float64) (y, first, second float64) {
	right, left := math.Exp(w.Right*t), math.Exp(-w.Left*t)
	return (right-1)/(2*w.Right) - (left-1)/(2*w.Left), (right + left) / 2, (w.Right*right - w.Left*left) / 2
}

// Forward returns the warped value, its derivative, and the derivative of the log of that.
func (w Warp) Forward(value float64) (warped, slope, bend float64) {
	y := (value - w.Center) / w.Scale
	root := math.Sqrt(1 + y*y)
	bent, first, second := w.at(math.Copysign(math.Log(math.Abs(y)+root), y))
	return w.Center + w.Scale*bent, first / root, (second/first - y/root) / (root * w.Scale)
}

// Inverse returns the value that is warped to the given one.
func (w Warp) Inverse(warped float64) float64 {
	want, power := (warped-w.Center)/w.Scale, w.Right
	if want < 0 {
		power = -w.Left
	}
	// The growing term alone gives a t that is near and a little too far out.
	t := math.Log1p(2*power*want) / power
	for range 60 {
		y, first, _ := w.at(t)
		step := (y - want) / first
		if t -= step; !(math.Abs(step) > 1e-9) {
			break
		}
	}
	return w.Center + w.Scale*math.Sinh(t)
}
