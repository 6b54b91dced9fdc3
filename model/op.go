package model

import (
	"github.com/umcmc/umcmc/model/internal/ad"
)

// An Op is an operation of your own, with its derivative. Its functions must be deterministic
// and safe for concurrent use, and must not keep their arguments or change in.
//
// Compile checks the derivative against differences at a few points. A model that uses an Op is
// not [Target.Smooth], so an error that slips through costs time but cannot bias the estimates.
type Op struct {
	// Name stands for the operation in errors.
	Name string
	// Len is the length of the vector that it returns, or 0 for a scalar.
	Len int
	// Forward writes the result into out. in has the elements of each argument, row by row.
	Forward func(out []float64, in [][]float64)
	// Backward writes Σₖ dOut[k]·∂out[k]/∂in[i][j] into dIn[i][j], which starts at 0.
	Backward func(dIn [][]float64, dOut, out []float64, in [][]float64)
}

// Apply returns the result of the operation for some arguments.
func (o Op) Apply(args ...Term) (result Expr) {
	name := "the Op " + o.Name
	defer func() { // on data alone, Forward runs now
		if r := recover(); r != nil {
			result = Expr{ad.Errorf("%s: panic: %v", name, r)}
		}
	}()
	s := ad.ScalarShape()
	switch {
	case o.Forward == nil || o.Backward == nil:
		return Expr{ad.Errorf("%s needs both Forward and Backward", name)}
	case o.Len < 0 || o.Len > maxValues:
		return Expr{ad.Errorf("%s has the length %d, which must be from 0 to %d", name, o.Len, maxValues)}
	case o.Len > 0:
		s = ad.VectorShape(o.Len)
	}
	return Expr{ad.Custom(name, s, true, o.Forward, o.Backward, nodesOf(args)...)}
}
