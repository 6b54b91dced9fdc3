// Package tune turns a target into a frozen plan: where chains start, the coordinates in
// which they move, their kernel, its control variates, k, the lag, m and the number of
// replicas.
//
// [Pilot] does all of it for a density on real vectors, and umcmc.Estimate calls it.
// [Lengths] chooses k, the lag and m for any coupled kernel.
//
// The pilot explores the target for the regions that hold its mass, learns for each a change
// of variables that makes it look standard normal, audits that picture where the chains have
// not been, chooses the kernel with the cheapest effective draw, and sizes the run. It spends more
// only where the run is dear enough to repay it. None of its draws enters an estimate, so a poor pilot costs time and precision
// but brings no bias. The exception is mass that it never finds.
package tune
