package evidence

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/kernel"
)

// logNormal returns log q(u).
func logNormal(u []float64) float64 {
	return -(vec.Dot(u, u) + float64(len(u))*math.Log(2*math.Pi)) / 2
}

// path leads from q to the target.
type path struct {
	*white
	tuning recipe.Tuning
	tracks []track.Track // of all regions
	guess  float64       // log c
	power  float64       // p
	draws  [][]float64   // roughly of the target
}

// place is γ_λ. Only a tuning for a target with a gradient asks for its gradient.
type place struct {
	*path
	logLambda, logRest float64 // of λ and 1 − λ
}

func (p place) Dim() int { return p.dim }

func (p place) LogProb(u []float64) float64 { return p.LogProbGrad(nil, u) }

func (p place) LogProbGrad(grad, u []float64) float64 {
	logQ := logNormal(u)
	toward := p.logLambda + p.power*(p.logProb(grad, u)-p.guess-logQ)
	logMean := special.LogAddExp(p.logRest, toward)
	if grad != nil {
		share := math.Exp(toward - logMean)
		if share == 0 {
			clear(grad) // it need not be finite there
		}
		floats.Scale(share, grad)
		vec.AddScaled(grad, grad, share-1, u)
	}
	return logQ + logMean/p.power
}

// jumpShare is the share of steps that propose a point wherever the chain is. If q fits
// well, they give independent draws and instant meetings without a gradient.
const jumpShare = 0.5

// at returns the kernel of γ_λ, for 0 < λ ≤ 1, with ∂ log γ_λ/∂λ less a baseline as its test function.
func (p *path) at(lambda, baseline float64) (c estimator.Conditional[*kernel.Point], err error) {
	space, err := kernel.NewSpace(place{p, math.Log(lambda), math.Log1p(-lambda)}, kernel.SpaceSettings{Start: p.start})
	if err != nil {
		return c, err
	}
	local, err := p.tuning.On(space)
	if err != nil {
		return c, err
	}
	if local, err = recipe.Slides(local, p.tuning.FarShare(p.dim), space, p.tracks); err != nil {
		return c, err
	}
	jump, err := kernel.NewIndependence(space, jumps{})
	if err != nil {
		return c, err
	}
	c.Eval = func(dst []float64, state *kernel.Point) {
		logMean := p.power * (state.LogProb() - logNormal(state.X()))
		dst[0] = -math.Expm1(-logMean)/(p.power*lambda) - baseline
	}
	c.Kernel, err = kernel.NewMixture[*kernel.Point]([]float64{1 - jumpShare, jumpShare}, local, jump)
	return c, err
}

// start draws from either end of the path. Chains from one end alone could meet at
// once and never learn that the other is hard to reach.
func (p *path) start(u []float64, rng *rand.Rand) {
	if i := rng.IntN(2 * len(p.draws)); i < len(p.draws) {
		copy(u, p.draws[i])
	} else {
		vec.Normals(u, rng)
	}
}

// jumps is q, mixed with a t distribution of two degrees of freedom that frees a chain from a long tail.
type jumps struct{}

const tailShare = 0.15

func (jumps) Rand(u []float64, rng *rand.Rand) error {
	if vec.Normals(u, rng); rng.Float64() < tailShare {
		floats.Scale(1/math.Sqrt(rng.ExpFloat64()), u)
	}
	return nil
}

// LogProb leaves out the factor (2π)^(−d/2) that the two have in common.
func (jumps) LogProb(u []float64) float64 {
	half, exponent := vec.Dot(u, u)/2, 1+float64(len(u))/2
	logGamma, _ := math.Lgamma(exponent)
	return special.LogAddExp(math.Log(1-tailShare)-half, math.Log(tailShare)+logGamma-exponent*math.Log1p(half))
}
