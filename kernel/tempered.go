package kernel

import (
	"math"
	"sync"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// tempered is the Target prior·likelihood^β. A nil prior is flat.
type tempered struct {
	prior, likelihood Target
	beta              float64
}

func temper(prior, likelihood Target, beta float64) Target {
	t := tempered{prior, likelihood, beta}
	priorGrad, ok := prior.(GradientTarget)
	if likelihoodGrad, ok2 := likelihood.(GradientTarget); ok2 && (ok || prior == nil) {
		return &temperedGradient{tempered: t, priorGrad: priorGrad, likelihoodGrad: likelihoodGrad}
	}
	return &t
}

func logPrior(prior Target, x []float64) float64 {
	if prior == nil {
		return 0
	}
	return prior.LogProb(x)
}

// combine returns the tempered log density. The product is never fused, so
// every caller gets the same bits.
func combine(prior, likelihood, beta float64) float64 { return prior + float64(beta*likelihood) }

// settled reports whether the prior alone gives the density. At β = 0 it does
// even where the likelihood is 0, and the product of 0 and −Inf would be NaN.
func (t *tempered) settled(prior float64) bool {
	return t.beta == 0 || !is.Finite(prior)
}

func (t *tempered) Dim() int { return t.likelihood.Dim() }

func (t *tempered) LogProb(x []float64) float64 {
	prior := logPrior(t.prior, x)
	if t.settled(prior) {
		return prior
	}
	return combine(prior, t.likelihood.LogProb(x), t.beta)
}

func (t *tempered) Explain(x []float64) error {
	part := t.likelihood
	if math.IsNaN(logPrior(t.prior, x)) {
		part = t.prior
	}
	return optional.Of(part).Explain(x)
}

type temperedGradient struct {
	tempered
	priorGrad, likelihoodGrad GradientTarget
	scratch                   sync.Pool
}

func (t *temperedGradient) LogProbGrad(grad, x []float64) float64 {
	var prior float64
	if t.priorGrad == nil {
		clear(grad)
	} else if prior = t.priorGrad.LogProbGrad(grad, x); t.settled(prior) {
		return prior
	}
	part, _ := t.scratch.Get().(*[]float64)
	if part == nil {
		part = new(make([]float64, len(x)))
	}
	likelihood := t.likelihoodGrad.LogProbGrad(*part, x)
	vec.AddScaled(grad, grad, t.beta, *part)
	t.scratch.Put(part)
	return combine(prior, likelihood, t.beta)
}
