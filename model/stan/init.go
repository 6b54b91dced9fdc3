package stan

import (
	"encoding/json"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// initTries is how many values CmdStan tries for parameters that are not given. After those
// come placedTries, which allow for bounds that depend on the given ones.
const initTries, placedTries = 100, 10

// stringOrWord is a JSON string, or a word for a value that is not finite, which Stan
// reads with or without quotes.
var stringOrWord = lazy.Regexp(`"(?:[^"\\]|\\.)*"|-?(?:NaN|Inf(?:inity)?)\b`)

func quoteWords(text []byte) []byte {
	return stringOrWord().ReplaceAllFunc(text, func(token []byte) []byte {
		if token[0] == '"' {
			return token
		}
		return strconv.AppendQuote(nil, string(token))
	})
}

// ParseInit turns initial values in CmdStan's JSON format into umcmc.Options.Init.
//
// As in CmdStan, a variable that is not a parameter is ignored, and may be NaN or infinite.
// A parameter that is left out gets values between −2 and 2 on the unconstrained scale,
// until the density is positive. They are the same on every call. An empty object gives nil.
func (m *Model) ParseInit(text []byte) ([]float64, error) {
	var file map[string]any
	if text, ok := jsonObject(text); !ok {
		return nil, invalid.Errorf(`the initial values are not a JSON object such as {"mu": [0, 1], "sigma": 2}`)
	} else if err := json.Unmarshal(quoteWords(text), &file); err != nil {
		return nil, invalid.Errorf("the initial values are not valid JSON: %w", err)
	}
	if len(file) == 0 {
		return nil, nil
	}
	given, err := m.given(file)
	if err != nil {
		return nil, err
	}
	return m.complete(given)
}

// complete returns the given values with others for the rest, at which a chain can start.
func (m *Model) complete(given map[int]float64) (_ []float64, err error) {
	x, rng := make([]float64, m.dim), rand.New(rand.NewPCG(0, 0))
	for try := range initTries + placedTries {
		for i := range x {
			x[i] = 4*rng.Float64() - 2
		}
		if try >= initTries {
			m.place(x, given)
		}
		values := m.parameters(x)
		for i, v := range given {
			values[i] = v
		}
		if err = m.Unconstrain(x, values); err == nil {
			err = m.refusal(x)
		}
		if err == nil {
			return values, nil
		}
		if len(given) == m.params {
			break
		}
	}
	return nil, err
}

// given returns the file's values, by the index of their parameter.
func (m *Model) given(file map[string]any) (map[int]float64, error) {
	names := m.all[:m.params]
	given := map[int]float64{}
	for _, variable := range variables(names) {
		tree, ok := file[variable]
		if !ok {
			continue
		}
		indices := matches(names, variable)
		if n := leaves(tree); n != len(indices) {
			return nil, invalid.Errorf("%s has %d initial values but needs %d", variable, n, len(indices))
		}
		for _, i := range indices {
			if given[i], ok = element(tree, path(names[i])[1:]); !ok {
				return nil, invalid.Errorf("the initial values have no number for %s: check the shape of %s, and that it holds no text or null", names[i], variable)
			}
			if !is.Finite(given[i]) {
				return nil, invalid.Errorf("the initial value of %s is %v; it must be finite, or %s left out", names[i], given[i], variable)
			}
		}
	}
	if len(given) == 0 {
		return nil, invalid.Errorf("the initial values name none of the parameters, which are %s", show.List(variables(names), 20, ", "))
	}
	return given, nil
}

// element follows a path through JSON. An array is nested lists, a tuple is an object
// with the keys "1", "2" and so on, and a complex number is a list of two.
func element(tree any, path []string) (float64, bool) {
	for _, step := range path {
		switch node := tree.(type) {
		case map[string]any:
			tree = node[step]
		case []any:
			i, _ := strconv.Atoi(strings.NewReplacer("real", "1", "imag", "2").Replace(step))
			if i < 1 || i > len(node) {
				return 0, false
			}
			tree = node[i-1]
		default:
			return 0, false
		}
	}
	if word, ok := tree.(string); ok {
		v, err := strconv.ParseFloat(strings.Replace(word, "-NaN", "NaN", 1), 64)
		return v, err == nil && !is.Finite(v)
	}
	v, ok := tree.(float64)
	return v, ok
}

func leaves(tree any) (n int) {
	switch node := tree.(type) {
	case map[string]any:
		for _, child := range node {
			n += leaves(child)
		}
	case []any:
		for _, child := range node {
			n += leaves(child)
		}
	default:
		n = 1
	}
	return n
}

// refusal says why no chain can start at x, or returns nil.
func (m *Model) refusal(x []float64) error {
	if i := slices.IndexFunc(x, func(v float64) bool { return !is.Finite(v) }); i >= 0 {
		return invalid.Errorf("the initial value of %s is on a bound; it must be strictly inside", m.coordinates[i])
	}
	logProb := m.LogProb(x)
	if is.Finite(logProb) {
		return nil
	}
	if err := m.Explain(x); err != nil {
		return invalid.Errorf("Stan refuses the initial values: %w", err)
	}
	return invalid.Errorf("the log density at the initial values is %v", logProb)
}
