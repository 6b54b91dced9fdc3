package optional

// Differences marks a target of this module whose gradient is by finite differences, which
// the user did not write and cannot mend. It is embedded.
type Differences struct{}

func (Differences) differenced() {}

// Differenced reports whether target embeds Differences.
func Differenced(target Target) bool {
	_, ok := target.(interface{ differenced() })
	return ok
}
