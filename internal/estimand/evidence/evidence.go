package evidence

import (
	"context"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/warning"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// Settings say how much to spend.
type Settings struct {
	Seed    uint64
	Workers int

	// SE is the standard error to aim at.
	SE float64

	// BurnIn is the plan's k, and Steps the number of all its replicas' steps.
	BurnIn int
	Steps  float64
}

// Estimate is the log of a target's integral. Its JSON form is part of a run folder's.
type Estimate struct {
	Mean        float64               `json:"mean"`
	SE          float64               `json:"se"`
	Evaluations int64                 `json:"evaluations"`
	Warnings    []diagnostics.Warning `json:"warnings,omitempty"`
}

const (
	// trials is how many evenly spaced λ the settings are chosen from.
	trials = 32
	// minReplicas keeps the standard error itself good to about a tenth.
	minReplicas = 100
	// The standard error aimed at is worth cheap times the fit's steps. One that is rough
	// times as large is worth dear times them, or minSteps if that is more.
	cheap, rough, dear, minSteps = 2, 3, 20, 3e5
)

// run holds what is settled so far. All of it is fixed before the first replica.
type run struct {
	Settings
	path        *path
	lengths     lagged.Settings
	trend       [3]float64 // of the integrand's mean, in legendre
	variance    float64    // of a replica around it
	evaluations int64
}

// Run estimates the log of the integral of the recipe's target.
func Run(ctx context.Context, r recipe.Recipe, s Settings) (*Estimate, error) {
	e := &run{Settings: s}
	if err := e.scout(ctx, r); err != nil {
		return nil, err
	}
	if err := e.chooseLengths(ctx); err != nil {
		return nil, err
	}
	if err := e.fitTrend(ctx); err != nil {
		return nil, err
	}
	return e.replicas(ctx)
}

func (e *run) batch(purpose string, n int) replica.Batch {
	return replica.Batch{Seed: e.Seed, Purpose: purpose, N: n, Workers: e.Workers}
}

// count adds calls of the path's density, each of which may visit every region.
func (e *run) count(calls int64) { e.evaluations += calls * int64(len(e.path.parts)) }

func trialLambda(i int) float64 { return (float64(i) + 0.5) / trials }

type trial struct {
	lagged.Outcome
	mean float64
}

// try runs a pair at each trial λ.
func (e *run) try(ctx context.Context, purpose string, lengths lagged.Settings) ([]trial, error) {
	pairs, err := replica.Collect(ctx, e.batch(purpose, trials), func(ctx context.Context, i int, rng *rand.Rand) (t trial, err error) {
		c, err := e.path.at(trialLambda(i), 0)
		if err != nil {
			return t, err
		}
		value := make([]float64, 1)
		t.Outcome, err = lagged.Run(ctx, c.Kernel, lengths, lagged.Visitor[*kernel.Point]{Atom: func(_ lagged.Chain, state *kernel.Point, weight int) {
			c.Eval(value, state)
			t.mean += float64(weight) * value[0] / float64(lengths.M-lengths.K+1)
		}}, rng)
		return t, err
	})
	for _, t := range pairs {
		e.count(t.Tally.Evaluations)
	}
	return pairs, err
}

// chooseLengths puts k at about the 99% quantile of the meeting times, if their tail is exponential.
func (e *run) chooseLengths(ctx context.Context) error {
	const length = 4 // times k; shorter than a fit's, since a new λ is worth more than a longer chain
	pairs, err := e.try(ctx, "evidence pair", lagged.Settings{Lag: 1})
	if err != nil {
		return err
	}
	slices.SortFunc(pairs, func(a, b trial) int { return a.Meeting - b.Meeting })
	k := max(2*pairs[trials*9/10].Meeting, pairs[trials-1].Meeting)
	if len(e.path.tracks) > 0 {
		k = max(k, e.BurnIn)
	}
	e.lengths = lagged.Settings{K: k, Lag: k, M: (length + 1) * k}
	return nil
}

// legendre returns polynomials of which all but the first integrate to 0 over λ.
func legendre(lambda float64) [3]float64 {
	t := 2*lambda - 1
	return [3]float64{1, t, (3*t*t - 1) / 2}
}

// baseline is the trend less its integral: a control variate for the draw of λ.
func (e *run) baseline(lambda float64) float64 {
	p := legendre(lambda)
	return e.trend[1]*p[1] + e.trend[2]*p[2]
}

func (e *run) fitTrend(ctx context.Context) error {
	pairs, err := e.try(ctx, "evidence trial", e.lengths)
	if err != nil {
		return err
	}
	x, y := mat.NewDense(trials, len(e.trend), nil), mat.NewVecDense(trials, nil)
	for i, t := range pairs {
		p := legendre(trialLambda(i))
		x.SetRow(i, p[:])
		y.SetVec(i, t.mean)
	}
	if err := mat.NewVecDense(len(e.trend), e.trend[:]).SolveVec(x, y); err != nil {
		return err
	}
	for i, t := range pairs {
		gap := t.mean - e.trend[0] - e.baseline(trialLambda(i))
		e.variance += gap * gap / float64(trials-len(e.trend))
	}
	return nil
}

// size returns the number of replicas.
func (e *run) size() int {
	within := func(se, steps float64) int { return int(min(e.variance/(se*se), steps/float64(e.lengths.M))) }
	least := minReplicas
	// The trials may well have missed what only slides reach, and the fit was made long enough to see it.
	if len(e.path.tracks) > 0 {
		least = max(least, int(e.Steps)/e.lengths.M)
	}
	return max(least, within(e.SE, cheap*e.Steps), within(rough*e.SE, max(dear*e.Steps, minSteps)))
}

func (e *run) replicas(ctx context.Context) (*Estimate, error) {
	names := []string{"log evidence"}
	job := estimator.Job[*kernel.Point]{
		// The fit's replicas have the streams of the seed itself.
		Design: estimator.Design{
			Seed: e.batch("evidence", 1).Stream(0).Uint64(), Settings: e.lengths,
			Names: names, Center: []float64{e.trend[0]}, Spread: []float64{1},
		},
		Test: estimator.Function[*kernel.Point]{Names: names},
		Random: estimator.Drawn(func(rng *rand.Rand) (estimator.Conditional[*kernel.Point], error) {
			lambda := 1 - rng.Float64()
			return e.path.at(lambda, e.baseline(lambda))
		}),
	}
	pool, err := estimator.NewPool(job.Design, e.size())
	if err != nil {
		return nil, err
	}
	if err := job.Run(ctx, pool.Missing(), e.Workers, pool.Add); err != nil {
		return nil, err
	}
	result, err := pool.Result()
	if err != nil {
		return nil, err
	}
	e.count(result.Evaluations)
	estimate := &Estimate{Mean: e.path.guess + result.Estimates[0].Mean, SE: result.Estimates[0].SE, Evaluations: e.evaluations}
	// Where q is the target wherever the chains went, their spread is mere rounding. The
	// error is then that of what was too rare to be seen, such as a far wall.
	if unseen := 1 / float64(result.Replicas*(result.M-result.K+1)); estimate.SE < unseen/100 {
		estimate.SE = unseen
	} else {
		estimate.Warnings = e.check(result)
	}
	return estimate, nil
}

// check has a code of its own, since its doubts are no doubts about the fit.
func (e *run) check(r *estimator.Result) []diagnostics.Warning {
	var doubts []diagnostics.Warning
	for _, w := range diagnostics.Check(r, diagnostics.Expected{Q99: e.lengths.K}) {
		switch w.Code {
		case warning.CodeHeavyTail, warning.CodeStuck:
			doubts = []diagnostics.Warning{warning.EvidenceStuck()}
		case warning.CodeDominantReplicas:
			doubts = []diagnostics.Warning{warning.EvidenceDominated()}
		}
	}
	se := r.Estimates[0].SE
	if doubts == nil && se > 2*rough*e.SE {
		doubts = append(doubts, warning.EvidenceImprecise(se, e.SE))
	}
	return doubts
}
