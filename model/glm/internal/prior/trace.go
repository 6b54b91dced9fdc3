package prior

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/special"
)

// Span is a run of parameters.
type Span struct{ First, Count int }

// traceLogProb returns the normalized log density, with its Jacobian, of the standard
// deviations of a term with slopes, and adds its gradient to grad unless that is nil.
// In the units of the data, their root mean square is exponential, with mean sigma or
// as their Prior says, and the variances' shares of their sum are uniform.
func (j *Joint) traceLogProb(grad, x []float64, s Span) float64 {
	params, logs, q := j.Parameters[s.First:][:s.Count], x[s.First:][:s.Count], float64(s.Count)
	mean := 1 / params[0].Prior.Args[0]
	if params[0].PerSigma {
		mean = j.Parameters[j.aux].Unit * math.Exp(x[j.aux])
	}
	relative := func(i int) float64 { return params[i].Unit / mean * math.Exp(logs[i]) }
	var length, sum float64
	for i := range params {
		length = math.Hypot(length, relative(i))
	}
	size := length / math.Sqrt(q)
	for i := range params {
		root := relative(i) / length // of its share
		if sum += 2 * math.Log(root); grad != nil {
			grad[s.First+i] += 2 + root*root*(1-size-2*q)
		}
	}
	if grad != nil && params[0].PerSigma {
		grad[j.aux] -= 1 - size
	}
	return sum + math.Log(size) - size + (q-1)*math.Ln2 + special.LogFactorial(q-1)
}
