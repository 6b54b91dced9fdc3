package glm

import "math"

// correlationClass is the key of Priors that covers every correlation matrix.
const correlationClass = "cor"

// span is a run of parameters.
type span struct{ first, count int }

// traceLogProb returns the normalized log density, with its Jacobian, of the standard
// deviations of a term with slopes, and adds its gradient to grad unless that is nil.
// In the units of the data, their root mean square is exponential, with mean sigma or
// 1, and the variances' shares of their sum are uniform.
func (j *jointPrior) traceLogProb(grad, x []float64, s span) float64 {
	params, logs, q := j.params[s.first:][:s.count], x[s.first:][:s.count], float64(s.count)
	mean := 1.0
	if params[0].perSigma {
		mean = j.params[j.aux].unit * math.Exp(x[j.aux])
	}
	relative := func(i int) float64 { return params[i].unit / mean * math.Exp(logs[i]) }
	var length, sum float64
	for i := range params {
		length = math.Hypot(length, relative(i))
	}
	size := length / math.Sqrt(q)
	for i := range params {
		root := relative(i) / length // of its share
		if sum += 2 * math.Log(root); grad != nil {
			grad[s.first+i] += 2 + root*root*(1-size-2*q)
		}
	}
	if grad != nil && params[0].perSigma {
		grad[j.aux] -= 1 - size
	}
	return sum + math.Log(size) - size + (q-1)*math.Ln2 + logFactorial(q-1)
}
