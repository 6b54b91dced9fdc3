package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/estimand/burnin"
	"github.com/umcmc/umcmc/internal/estimand/compare"
	"github.com/umcmc/umcmc/internal/input/drawfile"
	"github.com/umcmc/umcmc/internal/input/spelling"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/warning"
)

// checked is the draws of another sampler that --check names.
type checked struct {
	files []string
	set   *drawfile.Set // once they are read
}

func (c *checked) add(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&c.files, "check", nil, "judge another sampler's draws in the CSV `FILE`; repeat it for each chain's file")
}

// read finds out before a run that the files cannot be used.
func (c *checked) read(ctx context.Context) error {
	if c.files == nil {
		return nil
	}
	set, err := interruptible(ctx, func() (*drawfile.Set, error) { return drawfile.Read(c.files...) })
	if err == nil {
		rows, columns := set.Values.Dims()
		err = compare.Usable(rows, columns, set.Chains, len(set.Names))
	}
	if err != nil {
		return fmt.Errorf("--check: %w", err)
	}
	c.set = set
	return nil
}

// match finds out before a run that the draws are of another model.
func (c *checked) match(target umcmc.Target, derived []umcmc.Derived) error {
	if c.set == nil {
		return nil
	}
	names := slices.Clone(optional.Of(target).Names())
	for _, d := range derived {
		names = append(names, d.Name)
	}
	if _, _, err := spelling.Match(names, c.set.Names); err != nil {
		return fmt.Errorf("--check: %s: %w", c.files[0], err)
	}
	return nil
}

// judge adds the comparison to a result, if there are both.
func (c *checked) judge(ctx context.Context, res *umcmc.Result) error {
	if c.set == nil || res == nil {
		return nil
	}
	if err := res.CheckDraws(ctx, &umcmc.Draws{Names: c.set.Names, Chains: c.set.Chains, Values: c.set.Values}); err != nil {
		return fmt.Errorf("--check: %w", err)
	}
	return nil
}

// diagnose adds to a complete result what --check and --burn-in ask for.
func (a *app) diagnose(cmd *cobra.Command, flags *runFlags, study burnin.Study) error {
	ctx, res := cmd.Context(), study.Result
	err := flags.checked.judge(ctx, res)
	if err == nil {
		err = a.boundBurnIn(ctx, study, flags.burnIn)
	}
	// Only a Stan model has the coordinates that Stan's metric is for.
	if err == nil && res.Check != nil && cmd.Name() == "stan" && flags.checked.set.Samplers != nil {
		err = a.boundStan(ctx, study, flags.checked.set.Samplers, flags.burnIn)
	}
	if err != nil && ctx.Err() != nil {
		return &reworded{"interrupted after the estimates were complete, during --check or --burn-in", err}
	}
	return err
}

const missedMass = "our own run has a warning that chains may meet without seeing all of the posterior"

func (a *app) boundBurnIn(ctx context.Context, study burnin.Study, tv float64) error {
	if tv == 0 {
		return nil
	}
	if !warning.Despite(study.Result.Warnings).Distance {
		a.console.notice("--burn-in: there is no bound, since " + missedMass)
		return nil
	}
	a.console.status("running pairs for the burn-in")
	bound, err := study.OfPlan(ctx, tv)
	if err != nil {
		return fmt.Errorf("--burn-in: %w", err)
	}
	study.Result.BurnIn = &bound
	return nil
}

func (a *app) boundStan(ctx context.Context, study burnin.Study, samplers []drawfile.Sampler, tv float64) error {
	check := study.Result.Check
	if !warning.Despite(study.Result.Warnings).Distance {
		check.Sampler = &umcmc.SamplerCheck{Reason: missedMass}
		return nil
	}
	a.console.status("running pairs of Stan's sampler")
	sampler, err := study.OfStan(ctx, samplers, tv)
	if err != nil {
		return fmt.Errorf("--check: pairs of Stan's sampler: %w", err)
	}
	check.Sampler = sampler
	return nil
}
