package coupling_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

var proposals = []struct {
	coupling.Proposal
	maximalBelow float64 // the distance up to which it is maximal
}{
	{coupling.Independent{}, 0}, {coupling.Synchronous{}, 0}, {coupling.Reflection{}, 0},
	{coupling.FullReflection{}, 0}, {coupling.GCRN{}, 0}, {coupling.GCRefl{}, 0},
	{coupling.MaximalIndependent{}, math.Inf(1)}, {coupling.MaximalSemiIndependent{}, math.Inf(1)},
	{coupling.MaximalTransport{}, math.Inf(1)}, {coupling.MaximalReflection{}, math.Inf(1)},
	{coupling.TwoScale(coupling.GCRefl{}), math.Sqrt(10)},
	{coupling.Hybrid{Near: coupling.MaximalTransport{}, Far: coupling.Reflection{}, Distance: 1}, 1},
}

// newPair returns means r standard deviations apart along the unit vector e.
func newPair(d int, r, sd float64) (p *coupling.Pair, e []float64) {
	rng := testkit.Rand(uint64(d))
	random := func() []float64 {
		v := make([]float64, d)
		for i := range v {
			v[i] = rng.NormFloat64()
		}
		return v
	}
	e = unit(random())
	p = &coupling.Pair{X: random(), SD: sd, GradX: random(), GradY: random()}
	floats.Scale(sd, p.X)
	p.Y = floats.AddScaledTo(make([]float64, d), p.X, r*sd, e)
	return p, e
}

func unit(v []float64) []float64 {
	return floats.ScaleTo(make([]float64, len(v)), 1/floats.Norm(v, 2), v)
}

func orthogonal(v, e []float64) []float64 {
	return floats.AddScaledTo(make([]float64, len(v)), v, -floats.Dot(v, e), e)
}

// each calls see with the standardized increments of n draws.
func each(t *testing.T, c coupling.Proposal, p *coupling.Pair, n int, see func(xi, eta []float64, same bool)) {
	t.Helper()
	rng := testkit.Rand(1)
	xi, eta := make([]float64, len(p.X)), make([]float64, len(p.X))
	x, y := slices.Clone(p.X), slices.Clone(p.Y)
	for range n {
		same := c.Draw(xi, eta, p, rng)
		if same && !slices.Equal(xi, eta) {
			t.Fatalf("draws said to be the same are %v and %v", xi, eta)
		}
		for i := range xi {
			xi[i], eta[i] = (xi[i]-x[i])/p.SD, (eta[i]-y[i])/p.SD
		}
		see(xi, eta, same)
	}
	require.Equal(t, x, p.X)
	require.Equal(t, y, p.Y)
}

func checkMarginals(t *testing.T, c coupling.Proposal, p *coupling.Pair, e []float64, n int) (met int) {
	t.Helper()
	skew := unit(slices.Repeat([]float64{1}, len(e)))
	var seen [2][3][]float64
	each(t, c, p, n, func(xi, eta []float64, same bool) {
		for side, z := range [...][]float64{xi, eta} {
			for i, v := range [...]float64{floats.Dot(z, e), floats.Dot(z, skew), floats.Dot(z, z)} {
				seen[side][i] = append(seen[side][i], v)
			}
		}
		if same {
			met++
		}
	})
	for side, s := range seen {
		follows(t, fmt.Sprint("along the axis, side ", side), distuv.UnitNormal.CDF, s[0])
		follows(t, fmt.Sprint("askew, side ", side), distuv.UnitNormal.CDF, s[1])
		testkit.MeanWithin(t, fmt.Sprint("squared length, side ", side), float64(len(e)), s[2])
	}
	return met
}

func TestMarginalsAndMeeting(t *testing.T) {
	n := samples(6000)
	for _, c := range proposals {
		for _, d := range []int{1, 4} {
			for _, r := range []float64{0, 1e-12, 0.4, 1.8, 3.5, 1e6} {
				t.Run(fmt.Sprintf("%T/d=%d/r=%g", c.Proposal, d, r), func(t *testing.T) {
					p, e := newPair(d, r, 0.3)
					want := 0.0
					if r == 0 || r < c.maximalBelow {
						want = distuv.ChiSquared{K: 1}.Survival(r * r / 4)
					}
					happens(t, "meeting", want, checkMarginals(t, c, p, e, n), n)
				})
			}
		}
	}
}

func TestExtremeUnits(t *testing.T) {
	n := samples(2000)
	for _, c := range proposals {
		for _, sd := range []float64{1e-200, 1e200} {
			t.Run(fmt.Sprintf("%T/%g", c.Proposal, sd), func(t *testing.T) {
				p, e := newPair(3, 0.9, sd)
				if met := checkMarginals(t, c, p, e, n); c.maximalBelow > 0 {
					happens(t, "meeting", coupling.MeetingProbability(0.9), met, n)
				} else {
					assert.Zero(t, met)
				}
			})
		}
	}
}

// The marginals cannot tell the couplings apart, so this checks what defines each.
func TestDependence(t *testing.T) {
	checkDependence(t, 3, samples(20_000))
	checkDependence(t, 33, samples(2000)) // long vectors take other code
}

func checkDependence(t *testing.T, d, n int) {
	p, e := newPair(d, 1.2, 0.3)
	apart := func(c coupling.Proposal, see func(xi, eta []float64)) {
		each(t, c, p, n, func(xi, eta []float64, same bool) {
			if !same {
				see(xi, eta)
			}
		})
	}
	near := func(a, b []float64) {
		if !floats.EqualApprox(a, b, 1e-12) {
			t.Fatalf("%v is not %v", a, b)
		}
	}
	uncorrelated := func(c coupling.Proposal, v []float64) {
		var a, b []float64
		apart(c, func(xi, eta []float64) { a, b = append(a, floats.Dot(xi, v)), append(b, floats.Dot(eta, v)) })
		floats.AddConst(-floats.Sum(a)/float64(len(a)), a)
		floats.AddConst(-floats.Sum(b)/float64(len(b)), b)
		floats.Mul(a, b)
		testkit.MeanWithin(t, fmt.Sprintf("%T covariance", c), 0, a)
	}
	reflected := func(xi, eta []float64) {
		floats.AddScaled(xi, -2*floats.Dot(xi, e), e)
		near(xi, eta)
	}
	equalAcross := func(xi, eta []float64) { near(orthogonal(xi, e), orthogonal(eta, e)) }
	cx, cy := unit(orthogonal(p.GradX, e)), unit(orthogonal(p.GradY, e))

	apart(coupling.Synchronous{}, near)
	apart(coupling.FullReflection{}, func(xi, eta []float64) { floats.Scale(-1, xi); near(xi, eta) })
	apart(coupling.Reflection{}, reflected)
	apart(coupling.MaximalReflection{}, reflected)
	apart(coupling.MaximalSemiIndependent{}, equalAcross)
	uncorrelated(coupling.MaximalSemiIndependent{}, e)
	for _, v := range [][]float64{e, cx} {
		uncorrelated(coupling.Independent{}, v)
		uncorrelated(coupling.MaximalIndependent{}, v)
	}
	var along [][2]float64
	apart(coupling.MaximalTransport{}, func(xi, eta []float64) {
		equalAcross(xi, eta)
		along = append(along, [2]float64{floats.Dot(xi, e), floats.Dot(eta, e)})
	})
	slices.SortFunc(along, func(a, b [2]float64) int { return cmp.Compare(a[0], b[0]) })
	assert.True(t, slices.IsSortedFunc(along, func(a, b [2]float64) int { return cmp.Compare(a[1], b[1]) }), "transport is increasing")
	apart(coupling.GCRN{}, func(xi, eta []float64) {
		near([]float64{floats.Dot(xi, unit(p.GradX))}, []float64{floats.Dot(eta, unit(p.GradY))})
	})
	apart(coupling.GCRefl{}, func(xi, eta []float64) {
		near([]float64{floats.Dot(xi, cx), floats.Dot(xi, e)}, []float64{floats.Dot(eta, cy), -floats.Dot(eta, e)})
	})
}

func TestGradientCouplingsOfLongVectors(t *testing.T) {
	p, e := newPair(33, 4, 0.3)
	for _, c := range []coupling.Proposal{coupling.GCRN{}, coupling.GCRefl{}} {
		for _, along := range [][]float64{e, unit(p.GradX), unit(p.GradY)} {
			assert.Zero(t, checkMarginals(t, c, p, along, samples(5000)))
		}
	}
}

func TestGradientFallbacks(t *testing.T) {
	p, e := newPair(3, 2, 1)
	good := p.GradX
	for name, g := range map[string][]float64{
		"missing": nil, "zero": {0, 0, 0}, "parallel": e, "nearly parallel": {e[0] + 1e-9, e[1], e[2]},
		"NaN": {1, math.NaN(), 0}, "infinite": {math.Inf(1), 1, 0}, "huge": {1e300, 1e300, 0}, "tiny": {1e-161, 0, 3e-162},
	} {
		for _, c := range []coupling.Proposal{coupling.GCRN{}, coupling.GCRefl{}} {
			t.Run(fmt.Sprintf("%T/%s", c, name), func(t *testing.T) {
				for _, grads := range [][2][]float64{{g, g}, {g, good}, {good, g}} {
					p.GradX, p.GradY = grads[0], grads[1]
					checkMarginals(t, c, p, e, samples(2000))
				}
			})
		}
	}
}

func TestDrawsDoNotAllocateOrHang(t *testing.T) {
	rng := testkit.Rand(1)
	xp, yp := make([]float64, 10), make([]float64, 10)
	for _, c := range proposals {
		p, _ := newPair(10, 2, 1)
		assert.Zero(t, testing.AllocsPerRun(100, func() { c.Draw(xp, yp, p, rng) }), "%T", c.Proposal)
		for _, bad := range []float64{math.NaN(), math.Inf(1)} {
			p.Y[0] = bad
			assert.False(t, c.Draw(xp, yp, p, rng), "%T", c.Proposal)
		}
	}
}

func TestCheck(t *testing.T) {
	ok := coupling.Reflection{}
	for _, c := range proposals {
		require.NoError(t, coupling.Check(c.Proposal))
	}
	for _, bad := range []coupling.Proposal{
		nil, (*coupling.Hybrid)(nil), coupling.Hybrid{Near: ok}, &coupling.Hybrid{Far: ok}, coupling.TwoScale(nil),
		coupling.TwoScale(coupling.Hybrid{}), coupling.Hybrid{Near: ok, Far: ok, Distance: math.NaN()},
		coupling.Hybrid{Near: ok, Far: ok, Distance: -1},
	} {
		assert.ErrorIs(t, coupling.Check(bad), invalid.Err, "%#v", bad)
	}
	assert.True(t, coupling.TwoScale(coupling.GCRN{}).UsesGradient())
	assert.False(t, coupling.TwoScale(ok).UsesGradient())
}

func TestAcceptance(t *testing.T) {
	rng := testkit.Rand(1)
	p := &coupling.Pair{X: []float64{0, 0}, Y: []float64{5, 5}, SD: 1}
	xp, with, against := []float64{1, 0}, []float64{6, 3}, []float64{4, 9}
	for _, c := range []struct {
		coupling.Acceptance
		name    string
		yp      []float64
		product float64 // E[UV], which is extreme only for V = U and V = 1 − U
	}{
		{coupling.SameUniform, "same", against, 1. / 3},
		{coupling.IndependentUniforms, "independent", with, 1. / 4},
		{coupling.AntitheticUniforms, "antithetic", with, 1. / 6},
		{coupling.TransportUniforms, "transport", with, 1. / 3},
		{coupling.TransportUniforms, "transport", against, 1. / 6},
	} {
		require.NoError(t, c.Check())
		require.Equal(t, c.name, c.String())
		var us, vs, products []float64
		for range samples(20_000) {
			logU, logV := c.Draw(p, xp, c.yp, rng)
			us, vs, products = append(us, math.Exp(logU)), append(vs, math.Exp(logV)), append(products, math.Exp(logU+logV))
		}
		follows(t, c.name, distuv.UnitUniform.CDF, us)
		follows(t, c.name, distuv.UnitUniform.CDF, vs)
		testkit.MeanWithin(t, c.name, c.product, products)
	}
	assert.ErrorIs(t, coupling.Acceptance(-1).Check(), invalid.Err)
	assert.Equal(t, "Acceptance(4)", coupling.Acceptance(4).String())
}

func TestMeetingBounds(t *testing.T) {
	for r := 1e-6; r < 60; r *= 1.3 {
		exact := coupling.MeetingProbability(r)
		assert.InEpsilon(t, distuv.ChiSquared{K: 1}.Survival(r*r/4), exact, 1e-9)
		assert.LessOrEqual(t, coupling.MeetingLowerBound(r), exact+1e-15)
		assert.GreaterOrEqual(t, coupling.MeetingMarkovBound(r), exact)
		for _, s := range []float64{0.01, 0.25, 0.49} {
			assert.GreaterOrEqual(t, coupling.MeetingChernoffBound(r, s), exact)
		}
	}
	assert.InDelta(t, coupling.MeetingProbability(0.01), coupling.MeetingLowerBound(0.01), 1e-7)
	assert.InDelta(t, 0.25, coupling.MeetingMarkovBound(4), 1e-15)
	assert.InDelta(t, math.Sqrt2/math.E, coupling.MeetingChernoffBound(4, 0.25), 1e-15)
	assert.True(t, math.IsNaN(coupling.MeetingChernoffBound(1, 0.5)))
}

func BenchmarkDraw(b *testing.B) {
	for _, c := range []coupling.Proposal{
		coupling.MaximalReflection{}, coupling.MaximalTransport{}, coupling.MaximalIndependent{}, coupling.TwoScale(coupling.GCRefl{}),
	} {
		for _, d := range []int{10, 100} {
			b.Run(fmt.Sprintf("%T/d=%d", c, d), func(b *testing.B) {
				p, _ := newPair(d, 4, 1)
				xp, yp, rng := make([]float64, d), make([]float64, d), testkit.Rand(1)
				for b.Loop() {
					c.Draw(xp, yp, p, rng)
				}
			})
		}
	}
}
