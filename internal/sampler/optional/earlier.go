package optional

import "slices"

// Earlier lets a target of this module whose defaults have changed remake itself with the old
// ones, so that a stored run goes on as it began. It is embedded under an unexported alias.
type Earlier struct {
	owner  Target
	remake func() (Target, error)
}

// NewEarlier returns the Earlier of owner, which must be a pointer.
func NewEarlier(owner Target, remake func() (Target, error)) Earlier { return Earlier{owner, remake} }

func (e *Earlier) earlierForm() *Earlier { return e }

// AsStored returns the earlier form of target if a stored run's description starts with that
// form's and not with target's. Otherwise it returns nil. A type that embeds the owner may
// have a density of its own, so it has no earlier form.
func AsStored(target Target, description func() []string) Target {
	t, ok := target.(interface{ earlierForm() *Earlier })
	if !ok || t.earlierForm().owner != target {
		return nil
	}
	stored := description()
	describes := func(t Target) bool {
		lines := Of(t).Describe()
		same := func(a, b string) bool { return string([]rune(a)) == b } // as JSON changes invalid UTF-8
		return len(lines) <= len(stored) && slices.EqualFunc(lines, stored[:len(lines)], same)
	}
	if stored == nil || describes(target) {
		return nil
	}
	earlier, err := t.earlierForm().remake()
	if err != nil || !describes(earlier) {
		return nil
	}
	return earlier
}
