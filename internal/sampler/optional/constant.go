package optional

// Constant is what a target of this module leaves out of its log density, because stored
// runs hold the values without it. It is embedded under an unexported alias. A type that
// embeds such a target builds on its LogProb, and so inherits the constant.
type Constant struct{ omitted float64 }

// NewConstant returns the Constant of a value.
func NewConstant(omitted float64) Constant { return Constant{omitted} }

func (c *Constant) constant() float64 { return c.omitted }

// Omitted returns the Constant that target embeds, or 0.
func Omitted(target Target) float64 {
	if t, ok := target.(interface{ constant() float64 }); ok {
		return t.constant()
	}
	return 0
}
