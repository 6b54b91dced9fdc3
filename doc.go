// Package umcmc estimates posterior expectations without burn-in bias, in one call
// that needs no tuning:
//
//	res, err := umcmc.Estimate(ctx, target, umcmc.Options{Seed: 1})
//
// Each replica is a pair of Markov chains, coupled so that they meet exactly. Their
// difference up to that time cancels the bias of the start. Replicas are short and
// independent, so they run on any number of cores and give plain standard errors.
//
// Only expectations are unbiased: standard deviations and quantiles are consistent.
// A mode that the pilot does not find stays unseen. Coupling does not speed up mixing.
//
// Packages model, model/glm and model/stan make targets. To use a kernel of your
// own, such as a Gibbs sampler, see packages kernel, estimator and diagnostics.
package umcmc
