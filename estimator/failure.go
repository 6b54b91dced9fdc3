package estimator

import "cmp"

// Failure describes the part of the target where Job.Explain gave an error.
type Failure struct {
	// Share is as Estimate.NonFinite. A component with no more than this was otherwise finite.
	Share float64 `json:"share"`

	// Message is that of the first error.
	Message string `json:"message"`
}

// failures are the atoms at which Job.Explain gave an error.
type failures struct {
	skipped
	Message string `json:"message"`
}

func (f *failures) add(g failures) {
	f.skipped.add(g.skipped)
	f.Message = cmp.Or(f.Message, g.Message)
}

// summary returns the Failure of a measure with the given total weight, or nil.
func (f *failures) summary(total float64) *Failure {
	if f.Atoms == 0 {
		return nil
	}
	// An atom was seen, so the share is positive, whatever the signs of the weights.
	return &Failure{Share: min(max(float64(f.Weight), 1)/total, 1), Message: f.Message}
}
