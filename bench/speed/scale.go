package main

import (
	"fmt"
	"math"
	"time"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/kernel"
)

// scale measures how time and memory grow with the size of the work.
func (b *bench) scale() error {
	p, err := german.planned(b.ctx, 1)
	if err != nil {
		return err
	}
	b.begin("ten times the size, one worker", "usual", "tenfold", "ratio", "target", "verdict")
	for _, part := range []func() error{
		func() error { return b.longerRuns(p) }, b.moreRows, b.moreDimensions,
		func() error { return b.memory(p) }, func() error { return b.allocations(p) },
	} {
		if err := part(); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) tenfold(name string, usual, larger trial) error {
	times, err := interleave(5, median, usual, larger)
	if err != nil {
		return err
	}
	b.row(name, duration(times[0]), duration(times[1]), b.atMost(times[1]/times[0], 12))
	return nil
}

func (b *bench) longerRuns(p planned) error {
	n, err := p.replicasIn(b.ctx, 0.04)
	if err != nil {
		return err
	}
	name := fmt.Sprintf("replicas from %d, german", n)
	if err := b.tenfold(name, p.replicas(b.ctx, n, 1), p.replicas(b.ctx, 10*n, 1)); err != nil {
		return err
	}
	longer := p
	longer.plan = new(*p.plan)
	longer.plan.Design.M *= 10
	name = fmt.Sprintf("m from %d, german", p.plan.Design.M)
	return b.tenfold(name, p.replicas(b.ctx, n, 1), longer.replicas(b.ctx, n, 1))
}

func (b *bench) moreRows() error {
	for _, d := range []dataSet{wells, sonar, german} {
		var trials []trial
		for _, copies := range []int{1, 10} {
			p, err := d.planned(b.ctx, copies)
			if err != nil {
				return err
			}
			k, err := mala.kernel(p.space)
			if err != nil {
				return err
			}
			trials = append(trials, coupledSteps(k, 3000/copies, new(pairWork)))
		}
		if err := b.tenfold("rows, "+d.name+", coupled MALA step", trials[0], trials[1]); err != nil {
			return err
		}
	}
	return nil
}

func (b *bench) moreDimensions() error {
	const dim = 100
	var walks, runs []trial
	for _, d := range []int{dim, 10 * dim} {
		space, err := diagonalSpace(d)
		if err != nil {
			return err
		}
		walk, err := gcrefl.kernel(space)
		if err != nil {
			return err
		}
		langevin, err := mala.kernel(space)
		if err != nil {
			return err
		}
		walks = append(walks, coupledSteps(walk, 3_000_000/d, new(pairWork)))
		runs = append(runs, b.recordedSteps(langevin, d))
	}
	name := fmt.Sprintf("d from %d, diagonal, ", dim)
	if err := b.tenfold(name+"coupled GCRefl step", walks[0], walks[1]); err != nil {
		return err
	}
	return b.tenfold(name+"MALA step with its estimates", runs[0], runs[1])
}

// recordedSteps measures the time per step of whole replicas that estimate every coordinate.
func (b *bench) recordedSteps(k pointKernel, dim int) trial {
	test := estimator.Coordinates(dim)
	return func(round uint64) (float64, error) {
		start := time.Now()
		res, err := estimator.Run(b.ctx, k, test, estimator.Settings{Seed: round, Replicas: 8, Workers: 1, K: 200, Lag: 200, M: 2000})
		if err != nil {
			return 0, err
		}
		return time.Since(start).Seconds() / (res.Cost * float64(res.Replicas)), nil
	}
}

// independent is a normal distribution with these precisions and no correlation.
type independent []float64

func (t independent) Dim() int { return len(t) }

func (t independent) LogProb(x []float64) (sum float64) {
	for i, precision := range t {
		sum -= precision * x[i] * x[i] / 2
	}
	return sum
}

func (t independent) LogProbGrad(grad, x []float64) (sum float64) {
	for i, precision := range t {
		grad[i] = -precision * x[i]
		sum += grad[i] * x[i] / 2
	}
	return sum
}

// diagonalSpace returns normals whose standard deviations run from 1 to 10, preconditioned.
func diagonalSpace(dim int) (*kernel.Space, error) {
	sd, target := make([]float64, dim), make(independent, dim)
	for i := range sd {
		sd[i] = math.Pow(10, float64(i)/float64(dim))
		target[i] = 1 / (sd[i] * sd[i])
	}
	scale, err := coupling.Diagonal(sd)
	if err != nil {
		return nil, err
	}
	return kernel.NewSpace(target, kernel.SpaceSettings{Scale: scale})
}
