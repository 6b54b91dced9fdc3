package coupling

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit"
)

var nodes, weights = func() (x, w []float64) {
	x, w = make([]float64, 24), make([]float64, 24)
	quad.Legendre{}.FixedLocations(x, w, 0, 1)
	return x, w
}()

// mass integrates φ(u−h) − φ(u+h) from a to b, in a form with no cancellation.
func mass(h, a, b float64) (sum float64) {
	pieces := math.Ceil((b - a) * 2)
	width := (b - a) / pieces
	for i := range int(pieces) {
		for j, x := range nodes {
			u := a + (float64(i)+x)*width
			sum -= width * weights[j] * distuv.UnitNormal.Prob(u-h) * math.Expm1(-2*h*u)
		}
	}
	return sum
}

func TestTransportMatchesQuadrature(t *testing.T) {
	for _, h := range []float64{5e-13, 1e-6, 0.01, 0.099, 0.101, 0.3, 0.49, 0.51, 0.99, 1, 1.3, 1.7, 2.5, 4, 7, 9.9, 10.1, 15} {
		r := residual{h, math.Erf(h / math.Sqrt2)}
		for u := 1e-9; u < h+12; u = min(u*2.5, u+0.23) {
			below, above := mass(h, 0, u)/r.mass, mass(h, u, max(u, h)+10)/r.mass
			require.InEpsilon(t, below, r.below(u), 1e-11, "h=%g u=%g", h, u)
			require.InEpsilon(t, above, r.above(u), 1e-11, "h=%g u=%g", h, u)
			require.InEpsilon(t, u, r.quantile(min(below, above), above < below), 1e-11, "h=%g u=%g", h, u)

			// The map must land where the other tail has the same mass.
			z := h - u
			got := transport(z, h)
			want := bisect(r, h-z) - h
			require.InDelta(t, want, got, 1e-11, "h=%g z=%g", h, z)
		}
	}
	for _, h := range []float64{30, 1e3, 5e5} {
		require.Equal(t, -7.5, transport(-7.5, h))
	}
}

// bisect returns the v with P(U > v) = P(U < u), to full precision.
func bisect(r residual, u float64) float64 {
	below, above := r.below(u), r.above(u)
	low, high := 0.0, r.h+40
	for range 56 {
		if v := (low + high) / 2; below < above && r.above(v) > below || below >= above && r.below(v) < above {
			low = v
		} else {
			high = v
		}
	}
	return low
}

// At tiny distances the residual is too rare to be seen through Draw.
func TestResidualDraws(t *testing.T) {
	rng := testkit.Rand(1)
	const n = 20_000
	for _, h := range []float64{5e-13, 1e-3, 0.5, 0.99, 1, 3, 5e5} {
		draws := make([]float64, n)
		for i := range draws {
			draws[i] = drawResidual(h, rng) + h
		}
		slices.Sort(draws)
		require.GreaterOrEqual(t, draws[0], 0.0)
		for _, p := range []float64{0.01, 0.1, 0.5, 0.9, 0.99} {
			got := mass(h, max(0, h-10), draws[int(p*n)]) / math.Erf(h/math.Sqrt2)
			testkit.Within(t, "probability below a quantile", p, got, math.Sqrt(p*(1-p)/n))
		}
	}
}

func BenchmarkTransport(b *testing.B) {
	rng := testkit.Rand(1)
	var hs, zs [256]float64
	for i := range hs {
		hs[i] = 3 * rng.Float64()
		zs[i] = -drawResidual(hs[i], rng)
	}
	b.Run("halley", func(b *testing.B) {
		for i := uint8(0); b.Loop(); i++ {
			transport(zs[i], hs[i])
		}
	})
	b.Run("bisection", func(b *testing.B) {
		for i := uint8(0); b.Loop(); i++ {
			bisect(residual{hs[i], math.Erf(hs[i] / math.Sqrt2)}, hs[i]-zs[i])
		}
	})
}
