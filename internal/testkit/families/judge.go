package families

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/estimator"
)

// mostSDError is the share by which a standard deviation may be off.
const mostSDError = 0.1

// Score compares a result with the truth.
type Score struct {
	// Mean is the worst error of a mean, in standard errors, and SD that of a standard
	// deviation, as a share of it.
	Mean, SD float64

	// Right is true if neither is too large.
	Right bool

	// MeansCovered and SDsCovered are the shares of the quantities whose 95% intervals hold the truth.
	MeansCovered, SDsCovered float64

	// Quantiles is how many are known, and QuantilesCovered how many of their intervals hold the truth.
	Quantiles, QuantilesCovered int
}

// Judge scores a result of the case. A mean may be off by 4 standard errors, or among many by what
// a sound run passes once in a thousand. A standard deviation may be off by a tenth, or at a
// coarse precision by four times that precision.
func (c Case) Judge(r *estimator.Result) (s Score) {
	student := distuv.StudentsT{Sigma: 1, Nu: float64(r.Replicas - 1)}
	interval := student.Quantile(0.975)
	var known float64
	for i, e := range r.Estimates {
		if math.IsNaN(c.Mean[i]) {
			continue
		}
		known++
		off := math.Abs(e.Mean-c.Mean[i]) / e.SE
		s.Mean = max(s.Mean, off)
		s.SD = max(s.SD, math.Abs(e.SD/c.SD[i]-1))
		if off <= interval {
			s.MeansCovered++
		}
		if math.Abs(e.SD-c.SD[i]) <= interval*e.SDSE {
			s.SDsCovered++
		}
	}
	for i, want := range c.Tails {
		e := r.Estimates[c.TailsOf]
		got, se := []float64{e.Q05, e.Q95}[i], []float64{e.Q05SE, e.Q95SE}[i]
		s.Quantiles++
		if math.Abs(got-want) <= interval*se {
			s.QuantilesCovered++
		}
	}
	s.MeansCovered /= known
	s.SDsCovered /= known
	s.Right = s.Mean <= max(4, student.Quantile(1-0.0005/known)) && s.SD <= max(mostSDError, 4*c.Precision)
	return s
}
