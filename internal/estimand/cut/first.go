package cut

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
)

type (
	conditional  = estimator.Conditional[*kernel.Point]
	randomTarget = estimator.RandomTarget[*kernel.Point]
)

// first is the tuned first module.
type first struct {
	names   []string
	typical []float64

	// random returns the random target that given makes of the module's parameters.
	random func(given func(params []float64) (conditional, error)) *randomTarget
}

func (p *pilot) first(ctx context.Context, m Model) (*first, error) {
	if m.First == nil {
		return p.exactFirst(m), nil
	}
	module, err := m.Prepare(m.First, m.Init)
	if err != nil {
		return nil, err
	}
	plan, err := p.tune(ctx, module)
	if err != nil {
		return nil, err
	}
	chain, err := plan.Kernel(m.First)
	if err != nil {
		return nil, err
	}
	// The plan's own k suits a long average. Here each late meeting costs two more pairs.
	params, limit := module.Settings.Test, module.Settings.Limit
	alone := estimator.Drawn(func(*rand.Rand) (conditional, error) { return conditional{Kernel: chain, Eval: params.Eval}, nil })
	meetings, err := p.meet(ctx, alone, params.Names, limit)
	if err != nil {
		return nil, err
	}
	k := max(meetings.Quantile(0.99), 1)
	rows, err := p.sample(ctx, chain, k, params)
	if err != nil {
		return nil, err
	}
	return &first{params.Names, nearestMean(rows), func(given func([]float64) (conditional, error)) *randomTarget {
		return estimator.Chained(chain, estimator.Settings{K: k, Lag: k, Limit: limit}, func(x *kernel.Point) (conditional, error) {
			values := make([]float64, len(params.Names))
			params.Eval(values, x)
			return given(values)
		})
	}}, nil
}

func (p *pilot) exactFirst(m Model) *first {
	draw := func(rng *rand.Rand) []float64 {
		values := make([]float64, len(m.Names))
		m.Draw(values, rng)
		return values
	}
	rng := replica.Batch{Seed: p.seeds.Uint64()}.Stream(0)
	rows := make([][]float64, sampleSize)
	for i := range rows {
		rows[i] = draw(rng)
	}
	return &first{m.Names, nearestMean(rows), func(given func([]float64) (conditional, error)) *randomTarget {
		return estimator.Drawn(func(rng *rand.Rand) (conditional, error) { return given(draw(rng)) })
	}}
}

// nearestMean returns the row that is nearest the mean, which may itself be no valid value.
func nearestMean(rows [][]float64) []float64 {
	mean, sd := moments(rows)
	nearest, least := rows[0], math.Inf(1)
	for _, row := range rows {
		var distance float64
		for c, v := range row {
			if sd[c] > 0 {
				distance = math.Hypot(distance, (v-mean[c])/sd[c])
			}
		}
		if distance < least {
			nearest, least = row, distance
		}
	}
	return nearest
}

// moments returns the mean and standard deviation of each column.
func moments(rows [][]float64) (mean, sd []float64) {
	mean, sd = make([]float64, len(rows[0])), make([]float64, len(rows[0]))
	column := make([]float64, len(rows))
	for c := range mean {
		for i, row := range rows {
			column[i] = row[c]
		}
		mean[c], sd[c] = stat.MeanStdDev(column, nil)
	}
	return mean, sd
}
