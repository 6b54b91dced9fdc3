package model

import (
	"github.com/umcmc/umcmc/model/internal/ad"
)

// An Op is an operation of your own, with its derivative. Its functions must be deterministic
// and safe for concurrent use, and must not keep their arguments or change in.
//
// A model that uses one is not [Target.Smooth], so a wrong derivative costs time but cannot
// bias the estimates.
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
func (o Op) Apply(args ...Term) Expr {
	s := ad.ScalarShape()
	switch {
	case o.Forward == nil || o.Backward == nil:
		return Expr{ad.Errorf("the Op %q needs both Forward and Backward", o.Name)}
	case o.Len < 0 || o.Len > maxValues:
		return Expr{ad.Errorf("the Op %q has the length %d, which must be from 0 to %d", o.Name, o.Len, maxValues)}
	case o.Len > 0:
		s = ad.VectorShape(o.Len)
	}
	return Expr{ad.Custom("the Op "+o.Name+" returns NaN", s, o.Forward, o.Backward, nodesOf(args)...)}
}
