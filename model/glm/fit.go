package glm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/climb"
)

// steps returns typical posterior scales of the coordinates before b.SD, then of the group effects.
func (b *builder) steps() []float64 {
	rows := make([]float64, b.SD+b.effectCount)
	for i := range b.SD {
		rows[i] = float64(b.d.Rows)
	}
	for _, index := range b.effectsIndex {
		for _, g := range index {
			rows[b.SD+int(g)]++
		}
	}
	perRow := b.traits.Information * b.traits.Count / float64(b.d.Rows)
	for i, n := range rows {
		rows[i] = 1 / math.Sqrt(1+n*perRow)
	}
	return rows
}

// roughFit returns the coordinates before b.SD and the group effects that
// maximize the likelihood under a standard normal penalty.
func (b *builder) roughFit() (x, effects []float64) {
	best, _ := climb.FromOrigin(func(grad, x []float64) float64 {
		sum := b.likelihood.LogProb(grad, grad[b.SD:], x, x[b.SD:])
		vec.AddScaled(grad, grad, -1, x)
		return sum - vec.Dot(x, x)/2
	}, b.steps(), math.Inf(1))
	return best[:b.SD], best[b.SD:]
}

// separable reports whether a search finds coefficients that classify every row
// of a binomial or ordered response rightly. A likelihood above one half proves that they do.
func (b *builder) separable() bool {
	effects, slopes := make([]float64, b.effectCount), make([]float64, b.effectCount)
	enough := -math.Ln2
	if b.traits.Weights != nil {
		enough *= floats.Min(b.traits.Weights)
	}
	_, value := climb.FromOrigin(func(grad, x []float64) float64 {
		return b.likelihood.LogProb(grad, slopes, x, effects)
	}, b.steps()[:b.SD], enough)
	return value > enough
}
