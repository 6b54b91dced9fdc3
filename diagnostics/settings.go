package diagnostics

import (
	"cmp"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/lagged"
)

const defaultPairs = 1000

// Settings say how many pairs of chains to run, and how.
type Settings struct {
	// Seed determines every random draw.
	Seed uint64

	// Replicas is the number of independent pairs, at least 2. The default is 1,000.
	Replicas int

	// Workers is how many pairs run at once. The default is GOMAXPROCS.
	Workers int

	// Lag is how many steps one chain is ahead of the other. With no lag there
	// are meeting times but no bounds.
	Lag int

	// Limit is the most coupled steps that a pair takes. The default is
	// lagged.DefaultLimit.
	Limit int

	_ [0]func() // not comparable, so that any field can be added
}

func (s Settings) check() error {
	if s.Replicas < 0 || s.Replicas == 1 {
		return invalid.Errorf("the number of replicas is %d; it must be at least 2", s.Replicas)
	}
	return s.pair().Check()
}

func (s Settings) pair() lagged.Settings {
	return lagged.Settings{Lag: s.Lag, Limit: cmp.Or(s.Limit, lagged.DefaultLimit)}
}

func (s Settings) batch(purpose string) replica.Batch {
	return replica.Batch{Seed: s.Seed, Purpose: purpose, N: cmp.Or(s.Replicas, defaultPairs), Workers: s.Workers}
}

var errNilKernel = invalid.Errorf("the kernel is nil")
