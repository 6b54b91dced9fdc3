package glm

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/paired"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// wideModel has twenty numeric predictors, and the terms in more.
func wideModel(t *testing.T, family Family, more string) *Model {
	const rows = 110
	s, rng, formula := simulate(family, rows, 0.5, 1), testkit.Rand(2), "y ~ offset(o)"
	for j := range 20 {
		name := fmt.Sprint("x", j)
		for range rows {
			s.numbers[name] = append(s.numbers[name], rng.NormFloat64())
		}
		formula += " + " + name
	}
	return s.model(t, formula+more, Settings{Family: family, Priors: Priors{"x3": Cauchy(0, 1)}})
}

func TestPairHasTheBitsOfSingleCalls(t *testing.T) {
	defer func(name string) { require.NoError(t, vec.Use(name)) }(vec.Path())
	require.Nil(t, paired.Of(wideModel(t, Gaussian, "")))
	require.Nil(t, paired.Of(wideModel(t, Binomial, " + (1 | class)")))
	for _, family := range []Family{Binomial, Poisson, NegBinomial} {
		for _, more := range []string{"", " - 1"} {
			m := wideModel(t, family, more)
			d, both := m.Dim(), paired.Of(m)
			for _, path := range vec.Paths() {
				require.NoError(t, vec.Use(path))
				for _, last := range []float64{0.3, -2 * prior.MaxLog, 1e308, math.Inf(1), math.NaN()} {
					usual, odd := point(d, 1), point(d, 2)
					odd[d-1] = last
					for _, x := range [][2][]float64{{usual, odd}, {odd, usual}} {
						want := fmt.Sprint(m.LogProb(x[0]), m.LogProb(x[1]))
						require.Equal(t, want, fmt.Sprint(both(x[0], x[1])), "%s%s on %s at %v", family, more, path, last)
					}
				}
			}
		}
	}
}
