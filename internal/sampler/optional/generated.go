package optional

// Generated describes the quantities that a target reports but does not sample, as Stan's
// block of that name gives them. Places count in the target's Names.
type Generated struct {
	// Names are those that the target had, in case a type that embeds it has others.
	Names []string

	// Places lists them all, and Incidental those that were not asked for by name, in order.
	Places, Incidental []int

	// Essential is the target's Constrain, but may leave the incidental quantities NaN.
	Essential func(dst, x []float64)

	// Failure returns the error that leaves all of them NaN at x, or nil.
	Failure func(x []float64) error
}

// Generator holds the Generated of a target of this module. It is embedded under an unexported alias.
type Generator struct{ described *Generated }

// NewGenerator returns the Generator of g.
func NewGenerator(g Generated) Generator { return Generator{&g} }

func (g *Generator) generated() *Generated { return g.described }

// GeneratedBy returns what the Generator that target embeds holds, or nil.
func GeneratedBy(target Target) *Generated {
	if t, ok := target.(interface{ generated() *Generated }); ok {
		return t.generated()
	}
	return nil
}
