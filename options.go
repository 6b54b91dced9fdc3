package umcmc

import (
	"cmp"
	"reflect"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/run/store"
	"github.com/umcmc/umcmc/internal/validate/invalid"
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

	// Derive adds quantities after those of Test. Each may use their names, and those
	// of the ones before it. A value that is NaN or infinite then gets a warning.
	Derive []Derived

	// KeepAtoms keeps the parameters at every atom, for Result.Expect. Memory then
	// grows with the length of the run.
	KeepAtoms bool

	// KeepDraws keeps about 4,000 ordinary MCMC draws of the quantities, for Result.Draws.
	// If the replicas are too short to hold so many, their chains run on. The rest of
	// the Result stays the same, and does not count those evaluations.
	KeepDraws bool

	// Evidence also estimates the log marginal likelihood, as Result.LogEvidence, aiming at a
	// standard error of Precision, or three times that if it is dear. LogProb must keep every
	// constant, and the priors must be proper: see [NormalizedTarget]. With Dir it is
	// estimated once, beside the plan, and saved with it.
	Evidence bool

	// Tuning takes single choices away from the pilot.
	Tuning tune.Overrides

	// Plan replaces the pilot. It must be for the same target and test function.
	Plan *tune.Plan

	// Dir, if set, is a folder that keeps the plan and every finished replica. A call
	// with the same target and options resumes there, and one that asks for more
	// replicas or a finer precision extends the run. Anything else gets a
	// [MismatchError]. See also [RunShard] and [Summary].
	Dir string

	// PilotProgress, if set, is told the pilot's stage and its evaluations so far, a few
	// times a second. It is told the stage "evidence" once, as that begins.
	PilotProgress func(stage string, evaluations int64)

	// Progress, if set, is called when the pilot ends and after each replica. With
	// Dir, done counts only replicas that are synced to disk, and may rise by several.
	Progress func(done, total int)

	// Notice, if set, is told of events that have no bearing on the result, such as
	// a resume, a damaged file or a run that will take hours. Notice, PilotProgress and
	// Progress are never called concurrently.
	Notice func(message string)
}

func (o Options) check() error {
	switch {
	case o.Replicas != 0 && o.Precision != 0:
		return invalid.Errorf("both the number of replicas and a precision are given; give one")
	case o.Replicas < 0 || o.Replicas == 1:
		return invalid.Errorf("the number of replicas is %d; a standard error needs at least 2", o.Replicas)
	case o.Plan != nil && !reflect.ValueOf(o.Tuning).IsZero():
		return invalid.Errorf("both a plan and tuning overrides are given; change the plan's fields instead")
	case o.Dir != "" && o.KeepAtoms:
		return invalid.Errorf("both Dir and KeepAtoms are set, but atoms are not saved; put what you need in Test")
	case o.Workers < 0:
		return invalid.Errorf("the number of workers is %d; it must not be negative", o.Workers)
	}
	return nil
}

// size returns how many replicas to run.
func (o Options) size(plan *tune.Plan) (store.Size, error) {
	if o.Replicas != 0 {
		return store.Size{Replicas: o.Replicas}, nil
	}
	// A plan found in a folder may have been made for another precision.
	precision := cmp.Or(o.Precision, tune.DefaultPrecision)
	if o.Plan != nil {
		precision = cmp.Or(o.Precision, plan.Precision)
	}
	replicas, err := plan.Replicas(precision)
	return store.Size{Replicas: replicas, Precision: precision}, err
}

func (o Options) progress(done, total int) {
	if o.Progress != nil {
		o.Progress(done, total)
	}
}

func (o Options) notice(message string) {
	if o.Notice != nil {
		o.Notice(message)
	}
}
