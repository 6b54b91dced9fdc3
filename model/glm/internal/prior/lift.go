package prior

import "github.com/umcmc/umcmc/internal/numeric/special"

// Lift returns -log(1 - p) for the probability p = Φ(t), and its derivative.
//
// With more excess zeros the other counts must be larger and less dispersed, to fit the same
// data, which is a curved ridge. So in a model with a probability, each parameter has
// its Follows times this added to its coordinate. The Jacobian of that is 1.
func Lift(t float64) (lift, slope float64) {
	logRest, slope := special.LogNormalCDF(-t)
	return -logRest, slope
}

// lift returns the Lift at the coordinates x and the probability's place, or zeros if there is none.
func lift(params []Parameter, x []float64) (value, slope float64, place int) {
	for i := len(params) - 1; i >= 0 && (params[i].Positive || params[i].Probability); i-- {
		if params[i].Probability {
			value, slope = Lift(params[i].Shift + x[i])
			return value, slope, i
		}
	}
	return 0, 0, 0
}

// AddLift turns the coordinates x of some parameters into those that Parameter.Value takes.
func AddLift(params []Parameter, x []float64) {
	value, _, place := lift(params, x)
	for i := range place {
		x[i] += params[i].Follows * value
	}
}
