package stan

import (
	"math"
	"slices"
	"strings"

	"github.com/ebitengine/purego"

	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// logDensityName is Stan's name for the log density. No variable can have it.
const logDensityName = "lp__"

// generator hides the name of the embedded field.
type generator = optional.Generator

// pick sets what the model reports.
func (m *Model) pick(s Settings) error {
	var listed, added, unwanted []int
	for _, pattern := range s.Quantities {
		pattern = strings.ReplaceAll(pattern, " ", "")
		list := &listed
		if rest, ok := strings.CutPrefix(pattern, "-"); ok {
			pattern, list = rest, &unwanted
		} else if rest, ok := strings.CutPrefix(pattern, "+"); ok {
			pattern, list = rest, &added
		}
		found := matches(m.all, pattern)
		if found == nil {
			return m.unknown(pattern)
		}
		*list = append(*list, found...)
	}
	named, taken := make([]bool, len(m.all)), make([]bool, len(m.all))
	for _, i := range slices.Concat(listed, added) {
		named[i] = true
	}
	for _, i := range unwanted {
		taken[i] = true
	}
	if listed == nil {
		listed = m.usual(s)
	}
	for _, i := range slices.Concat(listed, added) {
		if !taken[i] {
			taken[i], m.picked = true, append(m.picked, i)
		}
	}
	if m.picked == nil {
		return invalid.Errorf("the quantities %q leave nothing to report", s.Quantities)
	}
	m.logs = slices.Contains(m.picked, m.written)
	m.describeGenerated(named)
	return nil
}

// usual returns what is reported by default.
func (m *Model) usual(s Settings) (indices []int) {
	for i := range m.written {
		if i < m.certain || s.Generated {
			indices = append(indices, i)
		}
	}
	return indices
}

// unknown returns the error for a pattern that picks nothing.
func (m *Model) unknown(pattern string) error {
	variable, _, _ := strings.Cut(pattern, "[")
	if elements := matches(m.all, variable); elements != nil {
		return invalid.Errorf("%s has no quantity %q; %s ends at %s", m.name, pattern, variable, m.all[elements[len(elements)-1]])
	}
	return invalid.Errorf("%s has no quantity %q; it has %s", m.name, pattern, show.List(variables(m.all), 20, ", "))
}

// describeGenerated tells umcmc of the generated quantities among those picked.
func (m *Model) describeGenerated(named []bool) {
	g := optional.Generated{Failure: m.failure}
	for place, i := range m.picked {
		if i < m.certain || i == m.written {
			continue
		}
		g.Places = append(g.Places, place)
		if !named[i] {
			g.Incidental = append(g.Incidental, place)
		}
	}
	if g.Places == nil {
		return
	}
	essential := len(g.Incidental) < len(g.Places)
	g.Names, g.Essential = m.Names(), func(dst, x []float64) { m.report(dst, x, essential) }
	m.generates, m.generator = true, optional.NewGenerator(g)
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
func (m *Model) Constrain(dst, x []float64) { m.report(dst, x, m.generates) }

// report is Constrain, but runs the generated quantities only if asked.
func (m *Model) report(dst, x []float64, generate bool) {
	for j := range dst {
		dst[j] = math.NaN()
	}
	if len(x) != m.dim || len(dst) != len(m.picked) {
		return
	}
	f := m.borrow()
	defer m.frames.Put(f)
	copy(f.in, x)
	var known int
	switch {
	case generate && m.generate(f, false) == nil:
		known = m.written
	case m.constrain(f, false) == nil:
		known = m.certain
	}
	logged := m.logs && m.stanDensity(f) == nil
	for j, i := range m.picked {
		if i < known {
			dst[j] = f.out[i]
		} else if i == m.written && logged {
			dst[j] = f.result.logDensity
		}
	}
}

// stanDensity computes lp__ as Stan's samplers report it: with the Jacobian, and without the constants.
func (m *Model) stanDensity(f *frame) error {
	return m.call(f, false, m.lib.logDensity, yes, yes, address(&f.in[0]), address(&f.result.logDensity))
}

// failure returns the error that Stan raises in the generated quantities at x, or nil.
func (m *Model) failure(x []float64) error {
	f := m.borrow()
	defer m.frames.Put(f)
	copy(f.in, x)
	return m.generate(f, true)
}

func (m *Model) constrain(f *frame, explain bool) error {
	const noRNG = 0
	return m.call(f, explain, m.lib.constrain, yes, no, address(&f.in[0]), address(&f.out[0]), noRNG)
}

func (m *Model) generate(f *frame, explain bool) error {
	f.args = append(f.args[:0], uintptr(seedAt(f.in[:m.dim])), address(&f.result.message))
	rng, _, _ := purego.SyscallN(m.lib.newRNG, f.args...)
	if rng == 0 {
		return m.lib.takeError(f, explain)
	}
	err := m.call(f, explain, m.lib.constrain, yes, yes, address(&f.in[0]), address(&f.out[0]), rng)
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
