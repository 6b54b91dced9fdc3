package umcmc

import (
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/tune"
)

// Options adjust Estimate. The zero value works.
type Options struct {
	// Seed determines every random draw. One program on one vector path gives the
	// same result for the same seed, with any number of workers.
	Seed uint64

	// Precision is the standard error wanted for each mean, as a share of the
	// posterior standard deviation. The default is 0.01.
	Precision float64

	// Replicas is the number of replicas, at least 2, in place of a Precision.
	Replicas int

	// Workers is how many replicas run at once. The default is GOMAXPROCS.
	Workers int

	// Init is a point of positive density. By default the pilot searches for one.
	// For a target with an Unconstrain method, it holds the parameters.
	Init []float64

	// Test is the function of the parameters whose expectation is wanted. By
	// default it is the parameters themselves, in order.
	Test estimator.Function[[]float64]

	// KeepAtoms keeps the parameters at every atom, for Result.Expect. Memory then
	// grows with the length of the run.
	KeepAtoms bool

	// Tuning takes single choices away from the pilot.
	Tuning tune.Overrides

	// Plan replaces the pilot. It must be for the same target and test function.
	Plan *tune.Plan

	// Progress, if set, is called when the pilot ends and after each replica,
	// never concurrently.
	Progress func(done, total int)
}

func (o Options) check() error {
	switch {
	case o.Replicas != 0 && o.Precision != 0:
		return invalid.Errorf("both the number of replicas and a precision are given; give one")
	case o.Replicas < 0 || o.Replicas == 1:
		return invalid.Errorf("the number of replicas is %d; a standard error needs at least 2", o.Replicas)
	case o.Plan != nil && o.Tuning != (tune.Overrides{}):
		return invalid.Errorf("both a plan and tuning overrides are given; change the plan's fields instead")
	}
	return nil
}

// size returns how many replicas to run, and the precision that they were chosen
// for, which is 0 if their number was given.
func (o Options) size(plan *tune.Plan) (replicas int, precision float64, err error) {
	if o.Replicas != 0 {
		return o.Replicas, 0, nil
	}
	if precision = o.Precision; precision == 0 {
		precision = plan.Precision
	}
	replicas, err = plan.Replicas(precision)
	return replicas, precision, err
}
