package pilot

import (
	"errors"
	"fmt"

	"github.com/umcmc/umcmc/internal/sampler/bijection"
)

// ErrImproper is tune.ErrImproper.
var ErrImproper = errors.New("the posterior looks improper")

// Improper returns an error that matches ErrImproper, and says how.
func Improper(how string) error {
	return fmt.Errorf("%w: %s; give the parameters proper priors, or drop one that the data cannot tell from the others", ErrImproper, how)
}

// CheckRidge fails if a coordinate ranges so much wider than it does with the others
// held that only rounding can be holding it back.
func CheckRidge(f *bijection.Frame) error {
	conditional := f.ConditionalSD()
	for i, sd := range f.MarginalSD() {
		if sd > 1e11*conditional[i] {
			return Improper("the density is flat along a combination of parameters")
		}
	}
	return nil
}
