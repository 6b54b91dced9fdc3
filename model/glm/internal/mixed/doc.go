// Package mixed gives a regression with group terms coordinates, a [Chart], in which
// its posterior is nearly a standard normal, at a cost linear in its rows and effects.
//
// Centered effects make a funnel when groups are small, and effects divided by their
// standard deviation make one when groups are large. Either kind is also confounded with
// the coefficients and with other terms. So the chart takes the unknowns in turn, and
// standardizes each by an approximation of its distribution given those before it:
//
//  1. the variance parameters and the family's own, by their marginal (marginal.go), in
//     the basis of each term's effects that serves best (basis.go, choose.go, ridge.go);
//  2. the coefficients, by a normal whose spread follows the variances (coefficients.go, pinned.go);
//  3. the effects, from coarse terms to fine (nest.go), one crossed factor after another.
//
// Steps 2 and 3 rest on a quadratic expansion of the likelihood (quadratic.go), frozen at
// a fit (fit.go). The Jacobian is counted, so a poor approximation costs speed and never
// accuracy. For the last nest of a Gaussian model step 3 is exact, and holding its
// coordinates at zero integrates its effects out.
//
// Stored runs hold the coordinates of [Chart.Plain], which must never change. Their
// plans are tuned to the fitted chart, and lose speed, though not accuracy, if that does.
package mixed
