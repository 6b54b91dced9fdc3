package diagnostics

import (
	"math"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Overhead returns what unbiasedness cost for component c of res: its steps over
// those that a plain chain, already at its target, needs for the same standard
// error. v must be the asymptotic variance of that component under the same
// kernel, from another run. With control variates the ratio can be below 1.
func Overhead(res *estimator.Result, c int, v Variance) (ratio, se float64, err error) {
	if res == nil {
		return 0, 0, invalid.Errorf("the result is nil")
	}
	values, err := res.Values(c)
	if err != nil {
		return 0, 0, err
	}
	e := res.Estimates[c]
	switch {
	case !(v.Value > 0):
		return 0, 0, invalid.Errorf("the asymptotic variance of %s is estimated as %g; it must be positive, so use more replicas", v.Name, v.Value)
	case e.SE == 0:
		return 0, 0, nil
	}
	var squares moments
	for _, value := range values {
		squares.add((value - e.Mean) * (value - e.Mean))
	}
	ratio = 1 / (res.Efficiency(c) * v.Value)
	return ratio, ratio * math.Hypot(squares.se()/squares.mean, v.SE/v.Value), nil
}
