// Package optional looks up the methods that a target may have besides its density.
// Package umcmc documents each as a named interface.
package optional

// Target is a density.
type Target interface{ LogProb(x []float64) float64 }

type (
	namer         interface{ Names() []string }
	constrainer   interface{ Constrain(dst, x []float64) }
	unconstrainer interface {
		Unconstrain(x, params []float64) error
	}
	coordinateNamer interface{ Coordinates() []string }
	explainer       interface{ Explain(x []float64) error }
	smoother        interface{ Smooth() bool }
	skipper         interface{ SkipNonFinite() bool }
	serial          interface{ Serial() string }
	describer       interface{ Describe() []string }
	fingerprinter   interface{ Fingerprint() string }
)

// Methods are the optional methods of a target.
type Methods struct {
	// These are nil if the target lacks them.
	Names       func() []string
	Constrain   func(dst, x []float64)
	Unconstrain func(x, params []float64) error

	// These are never nil. If the target lacks one, it returns a zero value.
	Coordinates   func() []string
	Explain       func(x []float64) error
	Smooth        func() bool
	SkipNonFinite func() bool
	Serial        func() string
	Describe      func() []string
	Fingerprint   func() string
}

// Of returns the methods of a target. It calls none of them.
func Of(target Target) Methods {
	m := Methods{
		Coordinates: zero[[]string], Explain: func([]float64) error { return nil },
		Smooth: zero[bool], SkipNonFinite: zero[bool],
		Serial: zero[string], Describe: zero[[]string], Fingerprint: zero[string],
	}
	if t, ok := target.(namer); ok {
		m.Names = t.Names
	}
	if t, ok := target.(constrainer); ok {
		m.Constrain = t.Constrain
	}
	if t, ok := target.(unconstrainer); ok {
		m.Unconstrain = t.Unconstrain
	}
	if t, ok := target.(coordinateNamer); ok {
		m.Coordinates = t.Coordinates
	}
	if t, ok := target.(explainer); ok {
		m.Explain = t.Explain
	}
	if t, ok := target.(smoother); ok {
		m.Smooth = t.Smooth
	}
	if t, ok := target.(skipper); ok {
		m.SkipNonFinite = t.SkipNonFinite
	}
	if t, ok := target.(serial); ok {
		m.Serial = t.Serial
	}
	if t, ok := target.(describer); ok {
		m.Describe = t.Describe
	}
	if t, ok := target.(fingerprinter); ok {
		m.Fingerprint = t.Fingerprint
	}
	return m
}

func zero[T any]() (none T) { return none }
