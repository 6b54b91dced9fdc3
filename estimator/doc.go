// Package estimator turns independent replicas of a lagged pair of chains into
// expectations with standard errors, for any coupled kernel.
//
// [Run] does it all. Each replica gives an unbiased estimate of the expectation of
// every test function, so their mean has a plain t interval. Standard deviations,
// quantiles and histograms come from the pooled signed measure. They are
// consistent, not unbiased: their error vanishes as replicas are added.
//
// Replica i's random stream depends only on the seed and i, and replicas are
// pooled in order, so the result does not depend on the number of workers. No
// replica is dropped: one that does not meet is an error.
//
// [RunRandom] has each replica draw its own target first, which gives double
// integrals such as a cut distribution or a log normalizing constant.
//
// To run replicas in several processes, give each the same [Job], send the
// [Replica] values back as JSON, and add them to a [Pool].
package estimator
