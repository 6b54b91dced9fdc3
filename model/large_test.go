package model_test

import (
	"math"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model"
)

// A long statement is summed in tiles, and Sum is not.
func TestLongStatements(t *testing.T) {
	const n = 8*4096 + 1
	rng := testkit.Rand(1)
	y, design, group := model.Const(uniforms(rng, n, -1, 3)), model.Const(mat.NewDense(n, 3, uniforms(rng, 3*n, -1, 1))), make([]int, n)
	for i := range group {
		group[i] = rng.IntN(3)
	}
	for name, terms := range map[string]func(d draft) expr{
		"regression": func(d draft) expr {
			return model.StudentT(4, design.MatMul(d.v).Add(d.v.Exp().Index(group)), d.sigma).LogProb(y)
		},
		"two supports": func(d draft) expr {
			return model.Either(d.p, model.Normal(d.mu, 1), model.GammaRate(d.sigma, 2)).LogProb(y)
		},
		"lagged":      func(d draft) expr { e := y.Mul(d.mu).Sin(); return e.Slice(1, n).Mul(e.Slice(0, n-1)) },
		"matrix":      func(d draft) expr { return design.Mul(d.mu).LogLogistic() },
		"many inputs": func(d draft) expr { return y.Mul(d.mu).CumSum().Tanh() },
	} {
		tiled, whole := newDraft(), newDraft()
		tiled.AddLogProb("terms", terms(tiled))
		whole.AddLogProb("terms", terms(whole).Sum())
		a, b := compile(t, tiled.Builder), compile(t, whole.Builder)
		for range 2 {
			x := uniforms(rng, a.Dim(), -1, 1)
			got, gotGrad := gradientOf(a, x)
			want, wantGrad := gradientOf(b, x)
			assert.InEpsilon(t, want, got, 1e-11, name)
			assert.Equal(t, got, a.LogProb(x), name)
			checkClose(t, wantGrad, gotGrad, 1e-9)
		}
		assert.Equal(t, b.Smooth(), a.Smooth(), name)
	}

	d := newDraft()
	d.Observe("y", y, model.Normal(0, d.mu.Add(y)))
	assert.ErrorContains(t, compile(t, d.Builder).Explain(make([]float64, 6)), "y: the sd of Normal is not positive")
}

func TestMemoryIsInProportionToTheData(t *testing.T) {
	n := 1_000_000
	if testing.Short() {
		n /= 10
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	target := hierarchy(t, n)
	lp, _ := gradientOf(target, make([]float64, target.Dim()))
	runtime.ReadMemStats(&after)
	assert.InDelta(t, -float64(n)*math.Ln2, lp, 10)
	assert.Less(t, float64(after.TotalAlloc-before.TotalAlloc)/float64(n), 400.0)
}
