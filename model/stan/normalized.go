package stan

import "errors"

// Normalized returns an error with [Settings.Propto]. It cannot tell whether the program
// itself leaves out a constant, or has a prior that is flat or cut off by a bound. The types
// ordered, positive_ordered, unit_vector and sum_to_zero_vector need constants too, which
// the manual gives.
func (m *Model) Normalized() error {
	if m.propto == yes {
		return errors.New("the setting Propto drops the constants of a Stan model")
	}
	return nil
}
