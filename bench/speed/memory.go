package main

import (
	"fmt"
	"runtime"
	"runtime/debug"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
)

// memory compares the peak memory of runs at the plan's m, and 10 and 100 times it.
func (b *bench) memory(p planned) error {
	k, err := p.plan.Kernel(p.target)
	if err != nil {
		return err
	}
	design := p.plan.Design
	var peaks []float64
	for _, m := range []int{design.M, 10 * design.M, 100 * design.M} {
		peak, err := b.peakHeap(k, p.target.Dim(), estimator.Settings{Seed: 1, Replicas: 3, Workers: 1, K: design.K, Lag: design.Lag, M: m})
		if err != nil {
			return err
		}
		if peaks = append(peaks, peak); m > design.M {
			before := peaks[len(peaks)-2]
			b.row(fmt.Sprintf("m from %d, german, peak live heap", m/10),
				fmt.Sprintf("%.0f kB", before/1000), fmt.Sprintf("%.0f kB", peak/1000), b.atMost(peak/before, 1.5))
		}
	}
	b.note("The live heap is what a run adds to it, sampled after collections. Its histograms")
	b.note("widen a little as a longer run reaches into the tails, so flat means at most 1.5×.")
	return nil
}

// peakHeap returns the most bytes that a run held, over about 20 looks a replica.
func (b *bench) peakHeap(k pointKernel, dim int, s estimator.Settings) (float64, error) {
	var stats runtime.MemStats
	live := func() float64 {
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return float64(stats.HeapAlloc)
	}
	runtime.GC() // it takes two collections to empty a sync.Pool
	base, peak, calls := live(), 0.0, 0
	test := estimator.Coordinates(dim)
	test.Eval = func(dst []float64, p *kernel.Point) {
		copy(dst, p.X())
		if calls++; calls%(1+s.M/20) == 0 {
			peak = max(peak, live()-base)
		}
	}
	_, err := estimator.Run(b.ctx, k, test, s)
	return peak, err
}

// allocations counts those of each kernel's steps, and of the steps of a replica.
func (b *bench) allocations(p planned) error {
	b.begin("allocations, german", "count", "steps", "target", "verdict")
	hmc, err := kernel.NewHMC(p.space, kernel.HMCSettings{})
	if err != nil {
		return err
	}
	if err := b.stepAllocations("HMC", hmc); err != nil {
		return err
	}
	for _, m := range []method{rwm, gcrefl, mala} {
		k, err := m.kernel(p.space)
		if err != nil {
			return err
		}
		if err := b.stepAllocations(m.name, k); err != nil {
			return err
		}
	}
	return b.replicaAllocations(p)
}

// stepAllocations steps pairs until they meet, and a third chain alone as often.
func (b *bench) stepAllocations(name string, k pointKernel) error {
	const steps = 2000
	rng := replica.Batch{Seed: 1, Purpose: "allocations"}.Stream(0)
	points, err := drawStarts(k, 1+steps, rng)
	if err != nil {
		return err
	}
	runtime.GC()
	defer debug.SetGCPercent(debug.SetGCPercent(-1)) // a collection would empty the model's pool of scratch memory
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))  // and each processor has its own
	alone, pairs := points[0], points[1:]
	if _, err := k.CoupledStep(alone, pairs[0].Clone(), rng); err != nil { // fills that pool
		return err
	}
	count := mallocs(func() {
		for i, met := 0, false; i < steps/2 && err == nil; i++ {
			if met {
				pairs = pairs[2:]
			}
			if err = k.Step(alone, rng); err == nil {
				met, err = k.CoupledStep(pairs[0], pairs[1], rng)
			}
		}
	})
	b.row(name+", single and coupled steps", fmt.Sprint(count), fmt.Sprint(steps), "0", b.verdict(count == 0))
	return err
}

// replicaAllocations counts what the later steps of long replicas add.
func (b *bench) replicaAllocations(p planned) error {
	const short, long, replicas = 2000, 20_000, 2
	var counts []float64
	for _, m := range []int{short, long} {
		q := p
		q.plan = new(*p.plan)
		q.plan.Design.M = m
		var err error
		counts = append(counts, float64(mallocs(func() { _, err = q.replicas(b.ctx, replicas, 1)(1) })))
		if err != nil {
			return err
		}
	}
	count, steps := counts[1]-counts[0], float64(replicas*(long-short))
	b.row(fmt.Sprintf("whole replicas, m from %d to %d", short, long), fmt.Sprint(count), fmt.Sprint(steps),
		"< 0.01 a step", b.verdict(count < 0.01*steps))
	b.note("A replica allocates when one of its histograms widens, which grows ever rarer.")
	return nil
}

// mallocs counts the allocations of f.
func mallocs(f func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	f()
	runtime.ReadMemStats(&after)
	return after.Mallocs - before.Mallocs
}
