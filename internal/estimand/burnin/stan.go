package burnin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/input/drawfile"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

const (
	// usualTV is the level for Stan's sampler if none is asked for.
	usualTV = 0.05

	// A few pairs show how long the others will take. Fewer than leastPairs bound nothing.
	trialPairs = 12
	leastPairs = 12

	// limit is the most iterations for a pair to meet: as many as a Stan chain usually has.
	limit = 1000

	// At usualTV the budget is so many times the gradients of Stan's own draws, or leastBudget.
	timesStan   = 10
	leastBudget = 1e6
)

// noBound is an outcome, not a failure: its text is the reason that there is no bound.
type noBound string

func (n noBound) Error() string { return string(n) }

// OfStan bounds the burn-in of NUTS as the warm-up of the checked chains left it, at the level
// tv or, if that is 0, at a usual one. Each pair takes the sampler of one chain at random, so the
// bound is for a draw from all of them together.
func (s Study) OfStan(ctx context.Context, samplers []drawfile.Sampler, tv float64) (*umcmc.SamplerCheck, error) {
	tv = cmp.Or(tv, usualTV)
	p := &pairs{Study: s}
	for _, sampler := range samplers {
		p.budget += timesStan * sampler.Gradients
	}
	p.budget = max(leastBudget, p.budget) * max(1, usualTV/tv)

	check := &umcmc.SamplerCheck{}
	err := p.build(samplers)
	if err == nil {
		check.BurnIn, check.Pairs, err = p.bound(ctx, tv)
	}
	check.Evaluations = p.spent
	if reason, ok := errors.AsType[noBound](err); ok {
		check.Reason = string(reason)
		return check, nil
	}
	return check, err
}

// pairs runs coupled chains of Stan's sampler within a budget of gradients.
type pairs struct {
	Study
	kernels []kernel.Kernel[*kernel.Point]
	budget  float64
	spent   int64
}

func (p *pairs) build(samplers []drawfile.Sampler) error {
	ours, err := p.Result.Plan.Kernel(p.Target)
	if err != nil {
		return err
	}
	for _, sampler := range samplers {
		nuts, err := newNUTS(p.Target, sampler)
		if err != nil {
			return noBound(err.Error())
		}
		// Chains start as the first kernel's do, though it never takes a step.
		k, err := kernel.NewMixture([]float64{0, 1}, ours, nuts)
		if err != nil {
			return err
		}
		p.kernels = append(p.kernels, k)
	}
	return nil
}

func newNUTS(target kernel.Target, s drawfile.Sampler) (kernel.Kernel[*kernel.Point], error) {
	switch {
	case !s.NUTS:
		return nil, errors.New("it is not NUTS")
	case s.Jitter != 0:
		return nil, errors.New("it jitters its step size, which our NUTS does not")
	}
	scale, err := metricScale(s.Metric, target.Dim())
	if err != nil {
		return nil, fmt.Errorf("its metric cannot be used: %w", err)
	}
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{Scale: scale})
	if err != nil {
		return nil, err
	}
	return kernel.NewNUTS(space, kernel.NUTSSettings{StepSize: s.StepSize, MaxDepth: s.MaxDepth})
}

func metricScale(metric [][]float64, dim int) (*coupling.Scale, error) {
	values := slices.Concat(metric...)
	switch {
	case metric == nil:
		return coupling.Isotropic(dim, 1)
	case len(metric) == 1 && len(values) == dim:
		for i, variance := range values {
			values[i] = math.Sqrt(variance)
		}
		return coupling.Diagonal(values)
	case len(metric) == dim && len(values) == dim*dim:
		return coupling.Covariance(mat.NewSymDense(dim, values))
	}
	return nil, fmt.Errorf("it is %d by %d, and this model has %d coordinates", len(metric), len(metric[0]), dim)
}

// bound lets trial pairs fix the lag and the number of fresh ones, which give the bound.
func (p *pairs) bound(ctx context.Context, tv float64) (b *diagnostics.BurnIn, count int, err error) {
	trial, err := p.run(ctx, "trial NUTS pair", trialPairs, 1)
	if err != nil {
		return nil, 0, err
	}
	lag := trial.Max()
	gradientsAStep := float64(p.spent) / trialPairs / (1 + 2*trial.Mean())
	cost := gradientsAStep * (float64(lag) + 2*trial.Mean())

	// Some of the budget is kept back, since a dozen pairs tell the cost only roughly.
	const pairsPerLevel, planned = 5, 0.7
	count = int(min(max(leastPairs, math.Ceil(pairsPerLevel/tv)), planned*(p.budget-float64(p.spent))/cost))
	if count < leastPairs {
		return nil, 0, p.errTooDear()
	}
	meetings, err := p.run(ctx, "NUTS pair", count, lag)
	if err != nil {
		return nil, 0, err
	}
	found, ok := meetings.BurnIn(tv)
	if !ok {
		return nil, 0, noBound(fmt.Sprintf("its pairs met, but too unevenly for %d of them to vouch for one", count))
	}
	return &found, count, nil
}

func (p *pairs) errTooDear() error {
	return noBound(fmt.Sprintf("its pairs do not meet within the budget of %.0f gradients", p.budget))
}

// run returns the meeting times of all the pairs, or of none: the slow ones cannot be left out.
func (p *pairs) run(ctx context.Context, purpose string, count, lag int) (*diagnostics.Meetings, error) {
	left := int64(p.budget) - p.spent
	batch := replica.Batch{Seed: p.Result.Seed, Purpose: purpose, N: count, Workers: p.workers()}
	var times []int
	err := replica.Run(ctx, batch, func(ctx context.Context, _ int, rng *rand.Rand) (pair, error) {
		return runPair(ctx, p.kernels[rng.IntN(len(p.kernels))], lag, left, rng)
	}, func(_ int, one pair) error {
		p.spent += one.Tally.Evaluations
		times = append(times, one.Meeting)
		switch {
		case float64(p.spent) > p.budget:
			return p.errTooDear()
		case !one.met:
			return noBound(fmt.Sprintf("its pairs do not meet. One was still apart after %d iterations, "+
				"as happens where NUTS mixes slowly or cannot reach all of the posterior", limit))
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	return diagnostics.NewMeetings(lag, times)
}

type pair struct {
	lagged.Outcome
	met bool
}

func runPair(ctx context.Context, k kernel.Kernel[*kernel.Point], lag int, gradients int64, rng *rand.Rand) (pair, error) {
	out, err := lagged.Run(ctx, metered{k, gradients}, lagged.Settings{Lag: lag, Limit: limit}, lagged.Visitor[*kernel.Point]{}, rng)
	if errors.Is(err, lagged.ErrNotMet) {
		return pair{Outcome: out}, nil
	}
	return pair{out, true}, err
}

// metered is a kernel whose pairs give up once they have taken more than so many gradients.
type metered struct {
	kernel.Kernel[*kernel.Point]
	gradients int64
}

func (m metered) CoupledStep(x, y *kernel.Point, rng *rand.Rand) (met bool, err error) {
	if x.Tally().Evaluations+y.Tally().Evaluations > m.gradients {
		return false, lagged.ErrNotMet
	}
	return m.Kernel.CoupledStep(x, y, rng)
}
