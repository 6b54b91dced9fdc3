// Package diagnostics answers two questions about any coupled kernel: how long
// must its chain run, and what does unbiasedness cost?
//
// [FindBurnIn] answers the first in one call. Under it, [Meet] runs pairs of
// lagged chains and returns their [Meetings], from which come the survival curve
// and upper bounds on the total variation from the target. [Wasserstein] bounds
// that distance in the same way. [AsymptoticVariance] estimates the variance of
// the plain chain without bias, which answers the second. [Trace] and [Drift]
// compare couplings.
//
// Every function that runs chains gives the same result for any number of
// workers. A [Warning] is a reason to doubt an estimate.
package diagnostics
