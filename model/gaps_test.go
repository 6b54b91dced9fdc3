package model_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model"
)

func TestLogGaps(t *testing.T) {
	for name, c := range map[string]struct {
		constraint   func(top model.Scalar) model.Constraint
		above, below bool
		gaps         func(v []float64, top float64) (above, below float64) // of the second element
	}{
		"Interval": {
			func(model.Scalar) model.Constraint { return model.Interval(2, 5) }, true, true,
			func(v []float64, _ float64) (_, _ float64) { return v[1] - 2, 5 - v[1] },
		},
		"Above": {
			func(model.Scalar) model.Constraint { return model.Above(2) }, true, false,
			func(v []float64, _ float64) (_, _ float64) { return v[1] - 2, math.Inf(1) },
		},
		"Below": {
			func(model.Scalar) model.Constraint { return model.Below(2) }, false, true,
			func(v []float64, _ float64) (_, _ float64) { return math.Inf(1), 2 - v[1] },
		},
		"Dependent": {
			func(top model.Scalar) model.Constraint {
				return model.Dependent(func(on []float64) (lo, hi float64) { return -2 * on[0], on[0] }, top)
			}, true, true,
			func(v []float64, top float64) (_, _ float64) { return v[1] + 2*top, top - v[1] },
		},
		"PositiveOrdered": {
			func(model.Scalar) model.Constraint { return model.PositiveOrdered() }, true, false,
			func(v []float64, _ float64) (_, _ float64) { return v[1] - v[0], math.Inf(1) },
		},
		"Simplex": {
			func(model.Scalar) model.Constraint { return model.Simplex() }, true, true,
			func(v []float64, _ float64) (_, _ float64) { return v[1], 1 - v[1] },
		},
	} {
		t.Run(name, func(t *testing.T) {
			var b model.Builder
			v := b.Vector("v", 3, c.constraint(b.Scalar("top", model.Positive())))
			released, err := b.Build(model.Spec{LogProb: func(model.Values) float64 { return 0 }})
			require.NoError(t, err)
			above, below := model.LogGaps(v)
			b.DeriveVector("gaps", 2, func(dst []float64, p model.Values) {
				dst[0], dst[1] = math.Exp(p.Slice(above)[1]), math.Exp(p.Slice(below)[1])
			})
			flat, err := b.Build(model.Spec{LogProb: func(model.Values) float64 { return 0 }})
			require.NoError(t, err)
			target, err := b.Build(model.Spec{LogProbGrad: func(g model.Gradient, p model.Values) (lp float64) {
				for term, on := range []bool{true, c.above, c.below} {
					for i := 0; i < 3 && on; i++ {
						key, w := []model.Vector{v, above, below}[term], float64(term-2*i)-0.5
						lp += w * p.Slice(key)[i]
						g.Slice(key)[i] += w
					}
				}
				return lp
			}})
			require.NoError(t, err)
			b.AddLogProb("flat", model.Const(0))
			compiled := compile(t, &b)

			rng := testkit.Rand(1)
			for range 10 {
				x := uniforms(rng, target.Dim(), -2, 2)
				values := reported(released, x)
				lo, hi := c.gaps(values[1:], values[0])
				checkClose(t, append(values, lo, hi), reported(target, x), 1e-12)
				checkClose(t, append(values, lo, hi), reported(compiled, x), 1e-12)
				assert.InDelta(t, released.LogProb(x), flat.LogProb(x), 1e-12)
				checkSlopes(t, target, x)
			}
			for _, far := range []float64{-2000, 60} {
				x := slices.Repeat([]float64{far}, target.Dim())
				x[0] = 0
				if name != "PositiveOrdered" || far < 0 {
					checkSlopes(t, target, x)
				}
			}
		})
	}
}

func TestLogGapsAfterBuild(t *testing.T) {
	var b model.Builder
	v := b.Scalar("v", model.Positive())
	model.LogGaps(b.Scalar("other", model.Positive()))
	target := build(t, &b, model.Spec{LogProb: func(p model.Values) float64 {
		logV, _ := model.LogGaps(v)
		return p.At(logV)
	}})
	assert.PanicsWithValue(t, "LogGaps must be called before the model is built", func() { target.LogProb([]float64{0, 0}) })
}
