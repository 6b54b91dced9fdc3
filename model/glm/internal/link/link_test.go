package link

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/testkit"
)

func TestLogisticNormal(t *testing.T) {
	for _, sd := range []float64{1e-9, 0.3, 1, 1.5, 4, 41, 49, 51, 100} {
		for _, mean := range []float64{-60, -25, -3, -0.4, 0, 1, 12} {
			want := testkit.OverNormal(mean, sd, special.Logistic)
			assert.InDelta(t, want, logisticNormal(mean, sd*sd), min(1e-7, 1e-5*want), "mean %v, sd %v", mean, sd)
		}
	}
}

func TestExtremeNormal(t *testing.T) {
	for _, sd := range []float64{1e-9, 0.3, 1, 1.01, 1.5, 4, 20} {
		for _, mean := range []float64{-25, -3, -0.4, 0, 1, 12} {
			var want float64
			for z := -12.0; z < 16; z += 0.002 {
				want -= 0.002 * math.Expm1(-math.Exp(mean+sd*z)) * distuv.UnitNormal.Prob(z)
			}
			assert.InDelta(t, want, extremeNormal(mean, sd*sd), min(1e-7, 1e-5*want), "mean %v, sd %v", mean, sd)
		}
	}
}

var latent = []Link{Logit, Probit, CLogLog}

// The density integrates to every other method, in intervals of any width and far out.
func TestIntervalsAgreeWithTheDensity(t *testing.T) {
	central := &fd.Settings{Formula: fd.Central, Step: 1e-4}
	for _, l := range latent {
		for _, lower := range []float64{-60, -3, -0.2, 1, 4} {
			for _, logWidth := range []float64{-700, -7.1, -6.9, -3, 0} {
				top, _ := l.LogDensity(lower)
				want := top + logWidth + math.Log(quad.Fixed(func(part float64) float64 {
					v, _ := l.LogDensity(lower + part*math.Exp(logWidth))
					return math.Exp(v - top)
				}, 0, 1, 100, nil, 0))
				v, dLower, dLogWidth := l.LogWithin(lower, logWidth)
				what := fmt.Sprint(l, lower, logWidth)
				assert.InDelta(t, want, v, 1e-8, what)
				assert.InDelta(t, fd.Derivative(func(x float64) float64 { v, _, _ := l.LogWithin(x, logWidth); return v }, lower, central), dLower, 1e-4, what)
				assert.InDelta(t, fd.Derivative(func(x float64) float64 { v, _, _ := l.LogWithin(lower, x); return v }, logWidth, central), dLogWidth, 1e-4, what)
			}
		}
	}
}

func TestTailsAreThoseOfTheNoise(t *testing.T) {
	z := []float64{-30, -4.7, -4.5, -0.1, 0, 2, 6}
	tail, density := make([]float64, len(z)), make([]float64, len(z))
	for _, l := range latent[1:] {
		l.Tails(tail, density, z)
		for i, at := range z {
			logTail, _ := l.LogAbove(at)
			if at < 0 {
				logTail, _ = l.LogBelow(at)
			}
			logDensity, _ := l.LogDensity(at)
			assert.InEpsilon(t, math.Exp(logTail), tail[i], 1e-11)
			assert.InEpsilon(t, math.Exp(logDensity), density[i], 1e-11)
		}
	}
}
