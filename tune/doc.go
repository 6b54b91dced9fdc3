// Package tune turns a target into a frozen plan: where chains start, how they are
// preconditioned, their kernel, k, the lag, m and the number of replicas.
//
// [Pilot] does all of it for a density on real vectors, and umcmc.Estimate calls it.
// [Lengths] chooses k, the lag and m for any coupled kernel.
//
// The pilot climbs from dispersed starts to find the modes, adapts a preconditioner
// and a step size on four chains, surveys the frozen kernel to learn its variance,
// and runs pairs to learn its meeting times. None of its draws enters an estimate,
// so a poor pilot costs time and precision but brings no bias. The exception is a
// mode that no start finds.
package tune
