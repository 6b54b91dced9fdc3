package optional

// Bounds lists the quantities that a target of this module keeps within a finite range, such
// as probabilities. It is embedded under an unexported alias.
type Bounds struct{ names []string }

// NewBounds returns the Bounds of the named quantities.
func NewBounds(names []string) Bounds { return Bounds{names} }

func (b *Bounds) bounded() []string { return b.names }

// Bounded returns the places in names of those in the Bounds that target embeds.
func Bounded(target Target, names []string) (places []int) {
	t, ok := target.(interface{ bounded() []string })
	if !ok {
		return nil
	}
	listed := map[string]bool{}
	for _, name := range t.bounded() {
		listed[name] = true
	}
	for c, name := range names {
		if listed[name] {
			places = append(places, c)
		}
	}
	return places
}
