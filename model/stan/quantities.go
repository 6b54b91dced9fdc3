package stan

import (
	"math"
	"slices"
	"strings"

	"github.com/ebitengine/purego"

	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// pick sets what the model reports.
func (m *Model) pick(s Settings) error {
	var wanted, unwanted []int
	for _, pattern := range s.Quantities {
		name, without := strings.CutPrefix(strings.ReplaceAll(pattern, " ", ""), "-")
		found := matches(m.all, name)
		switch {
		case found == nil:
			return invalid.Errorf("%s has no quantity %q; it has %s", m.name, name, show.List(variables(m.all), 20, ", "))
		case without:
			unwanted = append(unwanted, found...)
		default:
			wanted = append(wanted, found...)
		}
	}
	if wanted == nil {
		for i := range m.all {
			if i < m.certain || s.Generated {
				wanted = append(wanted, i)
			}
		}
	}
	taken := make([]bool, len(m.all))
	for _, i := range unwanted {
		taken[i] = true
	}
	for _, i := range wanted {
		if !taken[i] {
			taken[i], m.picked, m.generates = true, append(m.picked, i), m.generates || i >= m.certain
		}
	}
	if m.picked == nil {
		return invalid.Errorf("the quantities %q leave nothing to report", s.Quantities)
	}
	return nil
}

// matches returns the indices of the name itself, or of its elements.
func matches(names []string, name string) (indices []int) {
	for i, candidate := range names {
		if rest, ok := strings.CutPrefix(candidate, name); ok && (rest == "" || rest[0] == '[' || rest[0] == '.') {
			indices = append(indices, i)
		}
	}
	return indices
}

// path splits the name u[1].2[3,4] into u, 1, 2, 3 and 4.
func path(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return strings.ContainsRune("[],.", r) })
}

// variables returns the names without their indices, each once.
func variables(names []string) (bare []string) {
	for _, name := range names {
		bare = append(bare, path(name)[0])
	}
	return slices.Compact(bare)
}

// stanNames turns BridgeStan's list into names as Stan prints them: b.2.3 is
// b[2,3], z.1.real is z[1].real, and the tuple element t:1.2 is t.1[2].
func stanNames(list string) []string {
	if list == "" {
		return nil
	}
	names := strings.Split(list, ",")
	for i, name := range names {
		members := strings.Split(name, ":")
		for j, member := range members {
			parts := strings.Split(member, ".")
			end := 1
			for end < len(parts) && strings.Trim(parts[end], "0123456789") == "" {
				end++
			}
			if end > 1 {
				parts[0] += "[" + strings.Join(parts[1:end], ",") + "]"
			}
			members[j] = strings.Join(slices.Delete(parts, 1, end), ".")
		}
		names[i] = strings.Join(members, ".")
	}
	return names
}

// Names returns the names of what is reported, which by default is the parameters and the
// transformed parameters. Matrices are in Stan's order, column by column.
func (m *Model) Names() []string {
	names := make([]string, len(m.picked))
	for j, i := range m.picked {
		names[j] = m.all[i]
	}
	return names
}

// SkipNonFinite reports whether any of Names is a generated quantity. Those may be NaN
// or infinite where the density is sound.
func (m *Model) SkipNonFinite() bool { return m.generates }

// Constrain writes the values at x into dst, one for each of Names. After an error in
// Stan they are NaN, but one in the generated quantities spares the rest.
//
// The generated quantities are a function of x too: it seeds their random numbers.
func (m *Model) Constrain(dst, x []float64) {
	f := m.borrow()
	defer m.frames.Put(f)
	copy(f.in, x)
	var known int
	switch {
	case len(x) != m.dim || len(dst) != len(m.picked):
	case m.generates && m.generate(f) == nil:
		known = len(m.all)
	case m.constrain(f, false) == nil:
		known = m.certain
	}
	for j := range dst {
		if dst[j] = math.NaN(); known > 0 && m.picked[j] < known {
			dst[j] = f.out[m.picked[j]]
		}
	}
}

func (m *Model) constrain(f *frame, explain bool) error {
	const noRNG = 0
	return m.call(f, explain, m.lib.constrain, yes, no, address(&f.in[0]), address(&f.out[0]), noRNG)
}

func (m *Model) generate(f *frame) error {
	f.args = append(f.args[:0], uintptr(seedAt(f.in[:m.dim])), address(&f.result.message))
	rng, _, _ := purego.SyscallN(m.lib.newRNG, f.args...)
	if rng == 0 {
		return m.lib.takeError(f, false)
	}
	err := m.call(f, false, m.lib.constrain, yes, yes, address(&f.in[0]), address(&f.out[0]), rng)
	f.args = append(f.args[:0], rng)
	purego.SyscallN(m.lib.freeRNG, f.args...)
	return err
}

// seedAt hashes every bit of x, by the mixing step of SplitMix64.
//
// The last bits of a chain's position are noise from its replica's stream, so the seed is
// uniform and as good as independent of where the chain is. And a test function stays a
// function of the state, on which a held atom, a pilot and a run folder's probes all rely.
func seedAt(x []float64) uint32 {
	var h uint64
	for _, v := range x {
		h = (h ^ math.Float64bits(v)) + 0x9e3779b97f4a7c15
		h = (h ^ h>>30) * 0xbf58476d1ce4e5b9
		h = (h ^ h>>27) * 0x94d049bb133111eb
		h ^= h >> 31
	}
	return uint32(h >> 32)
}
