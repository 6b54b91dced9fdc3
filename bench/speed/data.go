package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model/glm"
	"github.com/umcmc/umcmc/tune"
)

// dataSet is a logistic regression in the reference folder.
type dataSet struct{ name, formula string }

var (
	wells  = dataSet{"wells", "switch ~ dist + arsenic + assoc + educ"}
	sonar  = dataSet{"sonar", "mine ~ ."}
	german = dataSet{"german", "good ~ ."}
)

// chooseData returns the data set of that name, or all of them for "".
func chooseData(name string) ([]dataSet, error) {
	sets := slices.DeleteFunc([]dataSet{wells, sonar, german}, func(d dataSet) bool { return name != "" && d.name != name })
	if len(sets) == 0 {
		return nil, fmt.Errorf("there is no data set %q; choose wells, sonar or german", name)
	}
	return sets, nil
}

func (d dataSet) file() (string, error) {
	dir := os.Getenv("UMCMC_REFERENCE")
	if dir == "" {
		return "", errors.New("set UMCMC_REFERENCE to the folder that holds data/glm")
	}
	return filepath.Join(dir, "data", "glm", d.name+".csv"), nil
}

// model returns the posterior given that many copies of each row.
func (d dataSet) model(copies int) (*glm.Model, error) {
	file, err := d.file()
	if err != nil {
		return nil, err
	}
	text, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	header, rows, _ := bytes.Cut(bytes.TrimSpace(text), []byte("\n"))
	lines := append([][]byte{header}, slices.Repeat([][]byte{rows}, copies)...)
	data, err := glm.Read(bytes.NewReader(bytes.Join(lines, []byte("\n"))))
	if err != nil {
		return nil, err
	}
	return glm.New(data, d.formula, glm.Settings{Family: glm.Binomial})
}

// planned is a target whose pilot has been run.
type planned struct {
	target umcmc.Target
	plan   *tune.Plan
	space  *kernel.Space // with the plan's preconditioner and starts
}

func newPlanned(ctx context.Context, target umcmc.Target) (planned, error) {
	plan, err := umcmc.Plan(ctx, target, umcmc.Options{Seed: 1})
	if err != nil {
		return planned{}, err
	}
	space, err := plan.Space(target)
	return planned{target, plan, space}, err
}

func (d dataSet) planned(ctx context.Context, copies int) (planned, error) {
	model, err := d.model(copies)
	if err != nil {
		return planned{}, err
	}
	return newPlanned(ctx, model)
}

// replicas times n replicas of the plan, and their result.
func (p planned) replicas(ctx context.Context, n, workers int) trial {
	return timed(func(round uint64) error {
		_, err := umcmc.Estimate(ctx, p.target, umcmc.Options{Seed: round, Plan: p.plan, Replicas: n, Workers: workers})
		return err
	})
}

// replicasIn returns about how many replicas one worker runs in that many seconds.
func (p planned) replicasIn(ctx context.Context, seconds float64) (int, error) {
	const probe = 16
	took, err := p.replicas(ctx, probe, 1)(0)
	return max(2, int(probe*seconds/max(took, 1e-4))), err
}

// standardNormal is the standard normal distribution of that dimension, as a user
// would write it, with no help from the vector kernels.
type standardNormal int

func (n standardNormal) Dim() int { return int(n) }

func (standardNormal) LogProb(x []float64) float64 { return -floats.Dot(x, x) / 2 }
