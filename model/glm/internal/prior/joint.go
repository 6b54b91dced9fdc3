package prior

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// Joint is the prior density of the coordinates that are parameters.
type Joint struct {
	Parameters []Parameter
	// The normal priors of the leading, unconstrained coordinates are kept as
	// vectors, with a zero precision where the prior is another.
	Mean, Precision []float64
	others          []int
	aux             int     // the first of the family's coordinates, such as sigma's
	ladder          *Ladder // if not nil, the first parameter has the prior of the cutpoints
}

// NewJoint takes the parameters in the order of their coordinates. The family's own start at aux.
func NewJoint(params []Parameter, aux int, ladder *Ladder) Joint {
	j := Joint{Parameters: params, aux: aux, ladder: ladder}
	for i, p := range params {
		var mean, precision float64
		switch {
		case j.isCutpoint(i):
		case p.Prior.Kind == Normal && !p.Positive && p.Follows == 0:
			sd := p.Prior.Args[1] / p.Unit
			mean, precision = (p.Prior.Args[0]-p.Shift)/p.Unit, 1/(sd*sd)
		default:
			j.others = append(j.others, i)
		}
		if i < aux {
			j.Mean, j.Precision = append(j.Mean, mean), append(j.Precision, precision)
		}
	}
	return j
}

// LogProb returns the log density with its Jacobian, and adds its gradient to grad unless that is nil.
func (j *Joint) LogProb(grad, x []float64) float64 {
	sum := vec.NormalLogProb(j.Mean, j.Precision, x, grad)
	lifted, dLift, probability := lift(j.Parameters, x)
	for _, i := range j.others {
		var logp, slope float64
		p := &j.Parameters[i]
		at := x[i] + p.Follows*lifted
		switch {
		case p.Trace.Count > 0:
			if i == p.Trace.First {
				logp = j.traceLogProb(grad, x, p.Trace)
			}
		case p.PerSigma:
			ratio := math.Exp(x[i] - x[j.aux])
			logp, slope = x[i]-x[j.aux]-ratio, 1-ratio
			if grad != nil {
				grad[j.aux] -= slope
			}
		case p.Probability:
			t, a, b := p.Shift+at, p.Prior.Args[0]-1, p.Prior.Args[1]-1
			logP, dLogP := special.LogNormalCDF(t)
			logp, slope = a*logP-b*lifted-t*t/2, a*dLogP-b*dLift-t
		case p.Positive:
			v := p.Unit * math.Exp(at)
			logp, slope = p.Prior.LogProb(p.Shift + v)
			logp, slope = logp+at, slope*v+1
		default:
			logp, slope = p.Prior.LogProb(p.Shift + p.Unit*at)
			slope *= p.Unit
		}
		sum += logp
		if grad != nil {
			grad[i] += slope
			grad[probability] += slope * p.Follows * dLift
		}
	}
	if j.ladder != nil {
		var dAux []float64
		if grad != nil {
			dAux = grad[j.aux:]
		}
		logp, slope := j.ladder.logPrior(j.Parameters[0].Prior, dAux, j.Parameters[0].Shift+x[0], x[j.aux:])
		if sum += logp; grad != nil {
			grad[0] += slope
		}
	}
	return sum
}

// isCutpoint reports whether coordinate i is one of those that place the cutpoints.
func (j *Joint) isCutpoint(i int) bool {
	return j.ladder != nil && (i == 0 || i >= j.aux && i < j.aux+len(j.ladder.Units))
}

// Constant returns what logProb leaves out.
func (j *Joint) Constant() (sum float64) {
	for i, p := range j.Parameters {
		switch {
		case p.PerSigma || p.Trace.Count > 0 || j.isCutpoint(i):
		case p.Probability:
			sum -= special.LogBeta(p.Prior.Args[0], p.Prior.Args[1]) + special.LogRootTwoPi
		case p.Positive:
			sum += p.Prior.Constant(p.Shift) + math.Log(p.Unit)
		default:
			sum += p.Prior.Constant(math.Inf(-1)) + math.Log(p.Unit)
		}
	}
	if j.ladder != nil {
		sum += j.ladder.constant(j.Parameters[0].Prior)
	}
	return sum
}
