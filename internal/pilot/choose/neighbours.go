package choose

import (
	"math"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
)

const (
	// A longer path may pay where draws are correlated over slow steps or more.
	slow = 3

	// A coarser step may pay where this share of the proposals is accepted.
	easy = 0.96

	// A random walk takes at best this many times its stride for an effective draw.
	walkPrice = 5

	// finer is the factor between the numbers of steps that are tried.
	finer = 1.4
)

// steps returns how many a path of the usual length takes.
func steps(t recipe.Tuning) float64 { return max(1, math.Ceil(t.Path/t.Step-1e-9)) }

// Even returns a split move with the step that its paths really take.
func Even(t recipe.Tuning) recipe.Tuning {
	if t.Mover == recipe.Split {
		t.Step = min(t.Path/steps(t), recipe.QuarterTurn)
	}
	return t
}

func withSteps(t recipe.Tuning, n float64) recipe.Tuning {
	t.Step = t.Path / n
	return Even(t)
}

func withPath(t recipe.Tuning, path float64) recipe.Tuning {
	t.Path = path
	return t
}

// finer returns the trial's move with the next finer step.
func (t *Trial) finer() recipe.Tuning { return withSteps(t.Tuning, math.Ceil(finer*steps(t.Tuning))) }

func (t *Trial) diverges() bool { return t.Tally.Divergences > 0 }

// neighbours returns the moves that might beat a trial's, the likeliest first.
func (c *chooser) neighbours(trial *Trial) (moves []recipe.Tuning) {
	t, n := trial.Tuning, steps(trial.Tuning)
	if c.Fixed || t.Mover == recipe.Walk {
		return nil
	}
	add := func(worthTrying bool, move recipe.Tuning) {
		if worthTrying {
			moves = append(moves, move)
		}
	}
	rate := trial.rate()
	finerStep, diverges := trial.finer(), trial.diverges()
	// A gradient must not make a run dearer than it would be without. But in a smooth target a random
	// walk looks cheap mostly by skipping the narrow parts and the far tails, so there the bar is higher.
	walk := pilot.WalkSteering(c.Dim(), 0).Tuning
	dearer := trial.Typical * trial.PerStep() / (walkPrice * float64(walk.Stride(c.Dim())))
	add(!c.Hamiltonian && (c.broken && dearer > 1 || !diverges && dearer > 30), walk)
	if c.rough {
		add(trial.Time > slow, withPath(t, 3*max(t.Path, t.Step)))
		add(n > 1, finerStep)
		return moves
	}
	add(diverges, finerStep)
	add(trial.Time > slow, withPath(t, max(2*t.Path, min(recipe.QuarterTurn, 8*t.Path))))
	add(t.Path > recipe.QuarterTurn, withPath(t, max(recipe.QuarterTurn, t.Path/2)))
	add(!diverges && rate < 0.97, finerStep)
	add(!diverges && rate > easy && n > 1, withSteps(t, math.Floor(n/finer)))
	// Where the frame fits badly, following its normal part exactly gains nothing.
	leapfrog := t
	leapfrog.Mover = recipe.Leapfrog
	add(t.Mover == recipe.Split && n > 3 && trial.Time > slow, leapfrog)
	return moves
}
