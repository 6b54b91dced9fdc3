// Package stan makes a target from a Stan program compiled by BridgeStan 2.x.
//
// The library is loaded at run time through its C interface, so no C compiler
// or cgo is needed to build a program that uses this package. Loading a
// library runs its code: load only those you trust.
//
// Parameters and transformed parameters are reported under Stan's names, such
// as Sigma[1,2]. [Settings] can add the generated quantities, or pick among all.
//
// Build the model with STAN_THREADS=true to use more than one core.
package stan
