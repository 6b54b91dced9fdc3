package tune

import (
	"errors"
	"fmt"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/replica"
)

// ErrImproper reports a density whose integral is infinite.
var ErrImproper = pilot.ErrImproper

// GradientError reports a gradient that disagrees with finite differences of the
// log density.
type GradientError struct {
	// Index and Name say which coordinate is wrong. Index counts from 0.
	Index int
	Name  string

	// At is the point, Got the target's value there and Want that of the differences.
	At        []float64
	Got, Want float64
}

func (e *GradientError) Error() string { return (*pilot.GradientError)(e).Error() }

// public returns an error of the stages as users know it.
func public(err error, seed uint64) error {
	if wrong, ok := errors.AsType[*pilot.GradientError](err); ok {
		return (*GradientError)(wrong)
	}
	// A panic in a numbered job already names the seed.
	if bare, ok := errors.AsType[*replica.PanicError](err); ok && errors.Is(bare, err) {
		return fmt.Errorf("seed %d, pilot: %w", seed, err)
	}
	return err
}
