// Package spelling finds our quantities among the columns of another sampler's draws, as
// Stan, rstanarm, brms, R and umcmc spell them.
package spelling

import (
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// A Source is where the draws of one of our quantities are.
type Source struct {
	// Columns is empty if there are none.
	Columns []int

	// convert, if set, makes the quantity of the values in Columns.
	convert func(row []float64) float64
}

// Value returns the quantity in a row of their draws.
func (s Source) Value(row []float64) float64 {
	if s.convert != nil {
		return s.convert(row)
	}
	return row[s.Columns[0]]
}

// Match returns a source for each of our names, and their names that none uses. A spelling
// that could stand for two quantities matches neither. It is an error if nothing matches.
func Match(ours, theirs []string) (sources []Source, unused []string, err error) {
	m := newMatcher(ours, theirs)
	// The surer kinds of match come first.
	for _, find := range []func(c int) Source{m.exactly, m.loosely, m.fromRstanarm, m.fromBrms, m.byPosition} {
		for c := range ours {
			if m.sources[c].Columns == nil {
				m.take(c, find(c))
			}
		}
	}
	for j, name := range theirs {
		if !m.used[j] {
			unused = append(unused, name)
		}
	}
	if len(unused) == len(theirs) {
		return nil, nil, invalid.Errorf("no name in the draws matches one of the model's: the draws have %s, and the model has %s", list(theirs), list(ours))
	}
	return m.sources, unused, nil
}

func list(names []string) string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = strconv.Quote(name)
	}
	return show.List(quoted, 6, ", ")
}

type matcher struct {
	ours    []string
	sources []Source
	used    []bool

	exact   map[string]int   // their columns by name
	loose   map[string][]int // and by key
	ourKeys map[string]int   // how many of our names have each key
}

func newMatcher(ours, theirs []string) *matcher {
	m := &matcher{
		ours: ours, sources: make([]Source, len(ours)), used: make([]bool, len(theirs)),
		exact: map[string]int{}, loose: map[string][]int{}, ourKeys: map[string]int{},
	}
	for _, name := range ours {
		m.ourKeys[key(name)]++
	}
	for j, name := range countFromOne(theirs, ours) {
		m.exact[guarded().ReplaceAllString(name, "$1$2")] = j
		k := key(name)
		// R puts an X before a name that does not start with a letter.
		if m.ourKeys[k] == 0 && mangled().MatchString(name) {
			k = key(name[1:])
		}
		m.loose[k] = append(m.loose[k], j)
	}
	// Beside b_Intercept, brms has the intercept at the means of the predictors.
	if _, isBrms := m.exact["b_Intercept"]; isBrms {
		delete(m.loose, "Intercept")
	}
	return m
}

var (
	// guarded finds an apostrophe that our own file of draws puts in a name, for spreadsheets.
	guarded = lazy.Regexp(`(^|[;\t\r\n])'(.)`)
	mangled = lazy.Regexp(`^X[\d._]`)
	element = lazy.Regexp(`^([^\[]+)\[([\d, ]+)\]$`)
	digits  = lazy.Regexp(`\d+`)
)

// key is what is left of a name whatever becomes of its signs: Sigma[1,2], Stan's Sigma.1.2 and
// R's Sigma.1.2. have one key.
func key(name string) string { return strings.Join(words(name), ".") }

func words(name string) []string {
	return strings.FieldsFunc(name, func(r rune) bool { return r != '_' && !unicode.In(r, unicode.L, unicode.N, unicode.M) })
}

// countFromOne renumbers an array that starts at 0, as in Python, unless ours does too.
func countFromOne(theirs, ours []string) []string {
	fromZero := map[string]bool{}
	for i, name := range slices.Concat(theirs, ours) {
		parts := element().FindStringSubmatch(name)
		if parts != nil && strings.Trim(parts[2], "0, ") == "" {
			fromZero[parts[1]] = i < len(theirs)
		}
	}
	names := slices.Clone(theirs)
	for j, name := range names {
		parts := element().FindStringSubmatch(name)
		if parts != nil && fromZero[parts[1]] {
			names[j] = parts[1] + "[" + digits().ReplaceAllStringFunc(parts[2], successor) + "]"
		}
	}
	return names
}

func successor(index string) string {
	i, _ := strconv.Atoi(index) // one too large for an int matches nothing either way
	return strconv.Itoa(i + 1)
}

// take gives a source to our quantity c. Only a conversion may use a column again.
func (m *matcher) take(c int, s Source) {
	if s.Columns == nil || s.convert == nil && m.used[s.Columns[0]] {
		return
	}
	m.sources[c] = s
	for _, j := range s.Columns {
		m.used[j] = true
	}
}

func (m *matcher) exactly(c int) Source {
	j, found := m.exact[m.ours[c]]
	if !found {
		return Source{}
	}
	return Source{Columns: []int{j}}
}

func (m *matcher) loosely(c int) Source { return m.alias(c, m.ours[c]) }

// alias returns the column that has one of the given spellings of our quantity c.
func (m *matcher) alias(c int, spellings ...string) Source {
	for _, name := range spellings {
		j, found := m.exact[name]
		if found {
			return Source{Columns: []int{j}}
		}
		columns := m.loose[key(name)]
		if len(columns) == 1 && m.ourKeys[key(m.ours[c])] == 1 {
			return Source{Columns: columns}
		}
	}
	return Source{}
}
