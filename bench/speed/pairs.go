package main

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
)

type pointKernel = kernel.Kernel[*kernel.Point]

// method is a coupled kernel, with its twin in rwmcouplings.
type method struct {
	name string
	peer string
	// threshold is the squared distance, in proposal variances, under which the
	// proposals are coupled by maximal reflection. Above it they are coupled by far.
	threshold float64
	far       coupling.Proposal
	langevin  bool
}

var (
	rwm    = method{name: "RWM", peer: "rwm_twoscalegcrefl_cpp", threshold: math.Inf(1)}
	gcrefl = method{name: "GCRefl", peer: "rwm_twoscalegcrefl_cpp", threshold: 10, far: coupling.GCRefl{}}
	mala   = method{name: "MALA", peer: "mala_twoscalecrn_cpp", threshold: 9, far: coupling.Synchronous{}, langevin: true}
)

// size is the proposal's standard deviation in whitened coordinates.
func (m method) size(dim int) float64 {
	if m.langevin {
		return 1.65 * math.Pow(float64(dim), -1.0/6)
	}
	return 2.38 / math.Sqrt(float64(dim))
}

func (m method) kernel(space *kernel.Space) (pointKernel, error) {
	var proposal coupling.Proposal = coupling.MaximalReflection{}
	if m.far != nil {
		proposal = coupling.Hybrid{Near: proposal, Far: m.far, Distance: math.Sqrt(m.threshold)}
	}
	if m.langevin {
		return kernel.NewMALA(space, kernel.MALASettings{StepSize: m.size(space.Dim()), Proposal: proposal})
	}
	return kernel.NewRandomWalk(space, kernel.RandomWalkSettings{StepSize: m.size(space.Dim()), Proposal: proposal})
}

// pairWork is what some pairs did while they were apart.
type pairWork struct{ seconds, steps, meetings float64 }

// add counts more work, and returns its time per step.
func (w *pairWork) add(more pairWork) float64 {
	*w = pairWork{w.seconds + more.seconds, w.steps + more.steps, w.meetings + more.meetings}
	return more.seconds / more.steps
}

// runPairs runs fresh pairs, each until it meets or has taken budget steps, until
// they have taken that many in all. A pair that has met is half the work, so it is
// never stepped.
func runPairs(k pointKernel, budget int, rng *rand.Rand) (pairWork, error) {
	var total pairWork
	for total.steps < float64(budget) {
		starts, err := drawStarts(k, 2, rng)
		if err != nil {
			return total, err
		}
		x, y, steps, met := starts[0], starts[1], 0, false
		began := time.Now()
		for ; !met && steps < budget; steps++ {
			if met, err = k.CoupledStep(x, y, rng); err != nil {
				return total, err
			}
		}
		total.add(pairWork{seconds: time.Since(began).Seconds(), steps: float64(steps)})
		if met {
			total.meetings++
		}
	}
	return total, nil
}

// coupledSteps measures the time of one coupled step, and adds its work to total.
func coupledSteps(k pointKernel, budget int, total *pairWork) trial {
	return func(round uint64) (float64, error) {
		work, err := runPairs(k, budget, replica.Batch{Seed: round, Purpose: "pairs"}.Stream(0))
		return total.add(work), err
	}
}

// starter is a kernel or a space.
type starter interface {
	Start(rng *rand.Rand) (*kernel.Point, error)
}

func drawStarts(from starter, n int, rng *rand.Rand) (points []*kernel.Point, err error) {
	points = make([]*kernel.Point, n)
	for i := range points {
		if points[i], err = from.Start(rng); err != nil {
			return nil, err
		}
	}
	return points, nil
}
