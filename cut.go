package umcmc

import (
	"cmp"
	"context"
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/estimand/cut"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/run/folder"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/tune"
)

// Modules are the two parts of a model, of which the second must not inform the first.
// The functions must be safe for concurrent use.
type Modules struct {
	// First is the posterior of the first module, given its own data alone.
	First Target

	// Draw, in place of First, writes an exact draw of the first module's parameters,
	// taking its random numbers from rng alone. Names are theirs.
	Draw  func(params []float64, rng *rand.Rand)
	Names []string

	// Second returns the posterior of the second module given the first's parameters,
	// which it may keep. Its dimension and names must not depend on them. It is called
	// for every replica, so it should be cheap.
	Second func(params []float64) (Target, error)
}

// Cut is [Estimate] for the cut distribution p(θ₁ | y₁)·p(θ₂ | θ₁, y₂), in which the second
// module's data do not feed back into the first's parameters. No Markov chain has it as
// its target, so each replica draws θ₁ and then runs a pair on the second module given it
// (Jacob, O'Leary and Atchadé 2020). The means have no bias from either stage.
//
// The parameters are the first module's and then the second's, with "first." and "second."
// before their names if two would be the same. o.Init is for First. o.Tuning may set
// Kernel and Limit, for both modules; o.Plan and o.Dir cannot be used. The Result has no
// Plan and no BurnIn, and its kernel, lengths and meeting times are the second module's.
//
// The pilot tunes the second module at one typical θ₁, and each replica shifts and scales
// its own target to look like that one. A mode that exists only at other θ₁ may be missed.
func Cut(ctx context.Context, m Modules, o Options) (*Result, error) {
	if err := cmp.Or(m.check(o), o.check(), vec.Check()); err != nil {
		return nil, err
	}
	model := cut.Model{First: m.First, Init: o.Init, Draw: m.Draw, Names: slices.Clone(m.Names), Second: m.Second, Test: o.Test}
	model.Prepare = func(t Target, init []float64) (cut.Module, error) {
		p, err := prepare(t, Options{Init: init, Workers: o.Workers})
		if err != nil {
			return cut.Module{}, err
		}
		return cut.Module{Target: t, Warnings: p.warnings, Settings: tune.Settings{
			Workers: p.workers, Init: p.init, Test: p.params, Precision: o.Precision, Overrides: o.Tuning,
			Progress: o.PilotProgress, Notice: o.Notice,
		}}, nil
	}
	var lines []string
	model.Extend = func(test estimator.Function[[]float64]) (_ estimator.Function[[]float64], err error) {
		test, lines, err = derive(test, o.Derive)
		return test, err
	}
	var run *cut.Run
	err := replica.Guard(func() (err error) {
		run, err = cut.Pilot(ctx, model, o.Seed)
		return err
	})
	if err != nil {
		return nil, err
	}
	if o.KeepAtoms {
		run.Job.Keep.Names = run.Job.Test.Names
	}
	result, err := collect(ctx, &folder.Manifest{Seed: o.Seed, Model: lines, Plan: run.Plan}, run.Job, run.Workers, o)
	if result != nil {
		result.Plan, result.BurnIn = nil, nil // they speak of one chain, and there is none
	}
	return result, err
}

func (m Modules) check(o Options) error {
	rest := o.Tuning
	rest.Kernel, rest.Limit = "", 0
	switch {
	case m.Second == nil:
		return invalid.Errorf("the second module is nil")
	case (m.First == nil) == (m.Draw == nil):
		return invalid.Errorf("the first module needs either First or Draw")
	case (m.Draw == nil) != (len(m.Names) == 0):
		return invalid.Errorf("Draw and Names go together; First has its own names")
	case m.First == nil && o.Init != nil:
		return invalid.Errorf("Init is for First, and Draw needs none")
	case o.Dir != "" || o.Plan != nil || !reflect.ValueOf(rest).IsZero():
		return invalid.Errorf("a cut cannot use Dir, Plan, or any of Tuning but Kernel and Limit")
	case (o.Test.Eval == nil) != (len(o.Test.Names) == 0):
		return invalid.Errorf("the test function needs both Names and Eval")
	case o.Evidence:
		return invalid.Errorf("a cut distribution is no posterior of one model, so it has no evidence")
	case o.KeepDraws:
		return invalid.Errorf("a cut has no chain to take draws from, so it cannot use KeepDraws")
	case o.KeepAtoms && o.Test.Eval != nil:
		return invalid.Errorf("a cut cannot use both KeepAtoms and Test; put what you need in Test")
	}
	return nil
}
