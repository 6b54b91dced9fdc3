package main

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm"
)

func (a *app) fit() *cobra.Command {
	var (
		flags            runFlags
		formula, predict string
		reading          glm.ReadSettings
		settings         glm.Settings
	)
	cmd := &cobra.Command{
		Use:   "fit FILE --formula F [flags] [-- SBATCH FLAGS]",
		Short: "Fit a Bayesian regression to a CSV file",
		Long: `Fit a Bayesian regression to a CSV file, or to standard input if FILE is -.

The formula is in R's syntax: + - . : * / ^ 0, functions such as log(), I(), scale(),
poly(), ns(), factor() and offset(), (1 + x | group) and ` + "`quoted names`" + `. The response may
be cbind(successes, failures), Surv(time, event), or y | weights(w) + se(s) + cens(c).
Rows with a missing value are dropped. The default priors are scaled to the data, as
in rstanarm, and are printed with the result.

The families are gaussian, student, lognormal, weibull, gamma, beta, binomial, ordered,
poisson, negbinomial, zero_inflated_poisson and zero_inflated_negbinomial.

In --prior, NAME is a parameter, or intercept, coefficients, cutpoints or sd. PRIOR is
one of normal(mean, sd), student_t(df, location, scale), cauchy(location, scale),
logistic(location, scale), exponential(rate), gamma(shape, rate) and
lognormal(meanlog, sdlog). The correlations of group terms take cor=lkj(concentration),
zi takes beta(shape1, shape2), and the cutpoints also dirichlet(concentration).`,
		Example: `  umcmc fit penguins.csv --formula 'sex ~ species + body_mass_g' --family binomial
  umcmc fit radon.csv --formula 'y ~ floor + (1 | county)' --prior 'floor=normal(0, 1)'
  umcmc fit big.csv --formula 'y ~ .' --dir myrun --slurm 100 -- --time=30`,
		Args: operands("FILE"),
		RunE: a.action(func(cmd *cobra.Command, args []string) error {
			files := []string{args[0]}
			if cmd.Flags().Changed("predict") {
				files = append(files, predict)
			}
			switch {
			case slices.Contains(files, "-") && cmd.Flags().Changed("slurm"):
				return invalid.Errorf("the tasks of --slurm cannot read standard input; name a file")
			case files[0] == "-" && predict == "-":
				return invalid.Errorf("the data and --predict cannot both come from standard input")
			}
			return a.estimate(cmd, &flags, files, args[1:], func() (umcmc.Target, error) {
				data, err := a.readData(reading, files[0])
				if err == nil && len(files) > 1 {
					settings.Predict, err = a.readData(reading, predict)
				}
				if err != nil {
					return nil, err
				}
				model, err := glm.New(data, formula, settings)
				if err != nil {
					return nil, err
				}
				for _, note := range model.Notes() {
					a.console.notice(note)
				}
				return model, nil
			})
		}),
	}
	f := cmd.Flags()
	f.StringVar(&formula, "formula", "", "the model `F`, such as 'y ~ x + (1 | g)'")
	f.TextVar(&settings.Family, "family", glm.Gaussian, "the `NAME` of the response's distribution, as listed above")
	f.TextVar(&settings.Link, "link", glm.DefaultLink, "the `NAME` logit, probit or cloglog, for the binomial and ordered families")
	f.Var(priorFlag{&settings.Priors}, "prior", "replace a default prior, as `NAME=PRIOR`; may be repeated")
	f.BoolVar(&settings.GroupEffects, "group-effects", false, "also report each group's effects")
	f.StringVar(&predict, "predict", "", "also estimate the expected response for each row of `FILE`")
	f.BoolVar(&settings.Outcomes, "outcomes", false, "with --predict, also give the distribution of a new observation for each row")
	f.StringArrayVar(&reading.Missing, "na", nil, "the `TEXT` of a missing value, in place of NA and the like; may be repeated")
	f.StringVar(&reading.Encoding, "encoding", "", "the `NAME` of a legacy encoding, such as windows-1251 or shift_jis")
	flags.add(cmd)
	_ = cmd.MarkFlagRequired("formula") // fails only for an unknown flag
	return cmd
}

func (a *app) readData(reading glm.ReadSettings, file string) (*glm.Data, error) {
	if file != "-" {
		return reading.ReadFile(file)
	}
	data, err := reading.Read(a.stdin)
	if err != nil {
		return nil, fmt.Errorf("standard input: %w", err)
	}
	return data, nil
}

type priorFlag struct{ *glm.Priors }

func (priorFlag) Type() string { return "prior" }
