package glm

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/testkit"
)

var benchmarks = []struct {
	name, formula string
	family        Family
}{
	{"german", "good ~ .", Binomial},
	{"sonar", "mine ~ .", Binomial},
	{"wells", "switch ~ dist + arsenic + assoc + educ", Binomial},
	{"warpbreaks", "breaks ~ wool * tension", Poisson},
	{"roaches", "y ~ roach1 + treatment + senior + offset(log(exposure2))", NegBinomial},
	{"kidiq", "kid_score ~ mom_hs * mom_iq", Gaussian},
	{"radon", "log_radon ~ floor + log_uranium + (1 | county)", Gaussian},
}

func referenceData(tb testing.TB, name string) *Data {
	data, err := ReadFile(testkit.Reference(tb, "data/glm/"+name+".csv"))
	require.NoError(tb, err)
	return data
}

// benchModels times f on every path, and reports each one's speed over the portable path's.
func benchModels(b *testing.B, f func(m *Model, grad, x []float64)) {
	defer func(name string) { require.NoError(b, vec.Use(name)) }(vec.Path())
	for _, c := range benchmarks {
		m, err := New(referenceData(b, c.name), c.formula, Settings{Family: c.family})
		require.NoError(b, err)
		x, grad := point(m.Dim(), 1), make([]float64, m.Dim())
		var portable float64
		for _, path := range slices.Backward(vec.Paths()) {
			require.NoError(b, vec.Use(path))
			b.Run(c.name+"/"+path, func(b *testing.B) {
				for b.Loop() {
					f(m, grad, x)
				}
				each := b.Elapsed().Seconds() / float64(b.N)
				if path == "portable" {
					portable = each
				} else if portable > 0 {
					b.ReportMetric(portable/each, "x-portable")
				}
			})
		}
	}
}

func BenchmarkGradient(b *testing.B) {
	benchModels(b, func(m *Model, grad, x []float64) { m.LogProbGrad(grad, x) })
}

func BenchmarkLogProb(b *testing.B) {
	benchModels(b, func(m *Model, _, x []float64) { m.LogProb(x) })
}

func BenchmarkNew(b *testing.B) {
	for _, c := range benchmarks {
		data := referenceData(b, c.name)
		b.Run(c.name, func(b *testing.B) {
			for b.Loop() {
				_, err := New(data, c.formula, Settings{Family: c.family})
				require.NoError(b, err)
			}
		})
	}
}
