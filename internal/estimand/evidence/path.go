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

// path leads from q to the target.
type path struct {
	*white
	q      base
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

// LogProb takes the gradient too if the local moves do, since an adaptive solver can give another density without it.
func (p place) LogProb(u []float64) float64 {
	if p.tuning.Mover == recipe.Walk {
		return p.LogProbGrad(nil, u)
	}
	return p.LogProbGrad(make([]float64, len(u)), u)
}

func (p place) LogProbGrad(grad, u []float64) float64 {
	logQ := p.q.logProb(u)
	toward := p.logLambda + p.power*(p.logProb(grad, u)-p.guess-logQ)
	logMean := special.LogAddExp(p.logRest, toward)
	if grad != nil {
		share := math.Exp(toward - logMean)
		if share == 0 {
			clear(grad) // it need not be finite there
		}
		floats.Scale(share, grad)
		p.q.addGradient(grad, 1-share, u, logQ)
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
	jump, err := kernel.NewIndependence(space, jumps{p.q})
	if err != nil {
		return c, err
	}
	c.Eval = func(dst []float64, state *kernel.Point) {
		logMean := p.power * (state.LogProb() - p.q.logProb(state.X()))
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
		p.q.draw(u, rng)
	}
}

// jumps is q, mixed with a t distribution of two degrees of freedom that frees a chain from a long tail.
type jumps struct{ q base }

const tailShare = 0.15

func (j jumps) Rand(u []float64, rng *rand.Rand) error {
	if rng.Float64() >= tailShare {
		j.q.draw(u, rng)
		return nil
	}
	vec.Normals(u, rng)
	floats.Scale(1/math.Sqrt(rng.ExpFloat64()), u)
	return nil
}

func (j jumps) LogProb(u []float64) float64 {
	half := float64(len(u)) / 2
	logT := special.Lgamma(1+half) - half*math.Log(2*math.Pi) - (1+half)*math.Log1p(vec.Dot(u, u)/2)
	return special.LogAddExp(math.Log(1-tailShare)+j.q.logProb(u), math.Log(tailShare)+logT)
}
