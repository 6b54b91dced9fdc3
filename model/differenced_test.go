package model_test

import (
	"testing"

	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/model"
)

func TestOnlyAGradientByDifferencesIsMarked(t *testing.T) {
	var b model.Builder
	x := b.Scalar("x", model.Real())
	logProb := func(p model.Values) float64 { return -p.At(x) * p.At(x) / 2 }
	written := func(g model.Gradient, p model.Values) float64 {
		g.Add(x, -p.At(x))
		return logProb(p)
	}
	for want, spec := range map[bool]model.Spec{true: {LogProb: logProb}, false: {LogProbGrad: written}} {
		target, err := b.Build(spec)
		if err != nil {
			t.Fatal(err)
		}
		if got := optional.Differenced(target); got != want {
			t.Errorf("Differenced = %v, want %v", got, want)
		}
	}
}
