package main

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// costs are the stages of a run of count replicas, in seconds on one core.
type costs struct {
	count, m    int
	load, pilot float64
	replicas    []float64 // a sample
	merge       float64   // of one saved replica
}

// alone returns the time of the run on one core, with nothing saved.
func (c costs) alone() float64 {
	return c.load + c.pilot + float64(c.count)*stat.Mean(c.replicas, nil)
}

// spread returns the expected time with one shard on each core. The pilot and the merge
// use one core, each task reads the data again, and all wait for the slowest shard.
func (c costs) spread(cores int, rng *rand.Rand) float64 {
	const trials = 20
	slowest := 0.0
	for range trials {
		shards := make([]float64, cores)
		for i := range c.count {
			shards[i%cores] += c.replicas[rng.IntN(len(c.replicas))]
		}
		slowest += slices.Max(shards) / trials
	}
	return 2*c.load + c.pilot + slowest + float64(c.count)*c.merge
}
