// Package model makes a target from named, constrained parameters and a log
// density written on their own scale.
//
// Declare the parameters on a [Builder], then give [Builder.Build] the density:
//
//	var b model.Builder
//	mu := b.Scalar("mu", model.Real())
//	sigma := b.Scalar("sigma", model.Positive())
//	target, err := b.Build(model.Spec{LogProb: func(p model.Values) float64 {
//		return distuv.Normal{Mu: p.At(mu), Sigma: p.At(sigma)}.LogProb(y) - p.At(sigma)
//	}})
//
// The chains move on an unconstrained scale. The target maps each point to the
// parameters, adds the log Jacobian of that map, and carries the gradient back
// through it. Results come under the parameters' names, on their own scale.
//
// The density sees only finite values strictly inside their constraints. A
// point that overflows, or rounds onto a boundary, has log density -Inf.
package model
