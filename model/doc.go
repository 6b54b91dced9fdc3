// Package model makes a target from named, constrained parameters and statements about them.
//
// Declare the parameters on a [Builder], give them priors, observe data, and compile:
//
//	var b model.Builder
//	mu := b.Scalar("mu", model.Real())
//	sigma := b.Scalar("sigma", model.Positive())
//	b.Prior(mu, model.Normal(0, 10))
//	b.Prior(sigma, model.ExponentialRate(1))
//	b.Observe("y", model.Const(y), model.Normal(mu, sigma))
//	target, err := b.Compile()
//
// The target has an exact gradient, by automatic differentiation. An [Expr] is the arithmetic
// of parameters and data, and a [Distribution] takes expressions or plain numbers. Mistakes are
// collected, and [Builder.Compile] reports them all.
//
// A density can also be any Go function of the parameters: give [Builder.Build] a [Spec]. It
// sees only finite values strictly inside their constraints. A point that overflows has log
// density -Inf, as has one that rounds onto a bound unless the density uses [LogGaps].
//
// Either way the chains move on an unconstrained scale. The target maps each point to the
// parameters, adds the log Jacobian of that map, and carries the gradient back through it.
// Results come under the parameters' names, on their own scale.
package model
