// Package kernel holds Markov kernels, each with a coupling that lets two of its
// chains meet exactly. Packages estimator and diagnostics run any [Kernel].
//
// For a density on real vectors, make a [Space] of the [Target], which says how
// it is preconditioned and where chains start. Then choose a kernel on it:
//
//   - [SplitHMC], if the target has a gradient and the Space fits it well.
//   - [HMC], by leapfrog. Both meet soonest in high dimensions.
//   - [NUTS], to study the sampler that Stan runs.
//   - [MALA], which takes one gradient a step.
//   - [RandomWalk], which needs no gradient and takes any of the couplings in
//     package coupling.
//   - [Independence], if a good approximation of the target is at hand.
//   - [MetropolisHastings], for any other proposal, such as gonum's.
//
// Their state is a [Point], so a [Mixture] or a [Cycle] can combine them.
// [Tempering] runs one of them at several temperatures, for a target with
// several modes. [Gibbs] sweeps over the blocks of a struct of your own, and
// [RandomScan] takes them in random order.
//
// For anything else, write the three methods of Kernel, and test them with
// package kerneltest: a wrong coupling biases the answer with no other sign.
package kernel
