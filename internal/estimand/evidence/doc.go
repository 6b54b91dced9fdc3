// Package evidence estimates log ∫γ for a target γ, without bias, by path sampling with a
// random place on the path for each replica (Rischard, Jacob and Pillai 2018).
//
// In a plan's whitened coordinates γ is near a multiple of q: the standard normal, with
// some mass along any tracks that the audit found. With w = γ/(c·q) for a guess c at the integral, the path from q to γ/c is the power mean
//
//	γ_λ = q·(1 − λ + λ·wᵖ)^(1/p),   and   log ∫γ = log c + ∫₀¹ E_λ[∂ log γ_λ/∂λ] dλ.
//
// The usual geometric path is its limit as p falls to 0, but that has no variance, or no
// mean, if γ has a wall or tails much lighter or heavier than q's. For p ≤ ¼ the
// integrand has four moments whatever γ is, since E_q[w] and E_γ[1/w] are finite.
package evidence
