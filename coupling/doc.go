// Package coupling draws from two distributions at once, so that each draw has
// its own law and the two are close or equal. It knows nothing of Markov
// chains; package kernel builds those from it.
//
// A [Proposal] couples two normals with one covariance. The maximal ones draw
// the same point as often as any coupling can, with [MeetingProbability], and
// [MaximalReflection] is the usual choice. [Normals] applies a Proposal to
// normals of any [Scale]. An [Acceptance] couples the uniforms of two
// Metropolis steps. These follow O'Leary, "Couplings of the random-walk
// Metropolis algorithm" (arXiv:2102.01790). [GCRN] and [GCRefl] also use the
// gradient of the target, and do far better where it is not spherical.
//
// [Maximal] couples any two values of [Distribution], as a Gibbs sampler needs.
// [Normal], [Gamma], [InverseGamma], [Beta], [Categorical] and [Bernoulli] do
// not allocate, and [Gonum] adapts the rest of gonum's. [Rejection] is the
// general method behind it, and says what it costs.
package coupling
