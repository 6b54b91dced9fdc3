package diagnostics_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
)

// scaled shrinks a sample under -short.
func scaled(n int) int {
	if testing.Short() {
		return n / 5
	}
	return n
}

func gap(x, y *float64) float64  { return math.Abs(*x - *y) }
func copyOf(x *float64) *float64 { return new(*x) }

var identity = estimator.Function[*float64]{Names: []string{"x"}, Eval: func(dst []float64, x *float64) { dst[0] = *x }}

// ar1 is X′ = φX + N(0, 1), started from its target shifted by start.
type ar1 struct{ phi, start float64 }

func (k ar1) sd() float64 { return 1 / math.Sqrt(1-k.phi*k.phi) }

func (k ar1) Start(rng *rand.Rand) (*float64, error) {
	return new(k.start + k.sd()*rng.NormFloat64()), nil
}

func (k ar1) Step(x *float64, rng *rand.Rand) error {
	*x = k.phi**x + rng.NormFloat64()
	return nil
}

func (k ar1) CoupledStep(x, y *float64, rng *rand.Rand) (bool, error) {
	v := [4]float64{k.phi * *x, k.phi * *y}
	met := coupling.MaximalReflection{}.Draw(v[2:3], v[3:], &coupling.Pair{X: v[:1], Y: v[1:2], SD: 1}, rng)
	*x, *y = v[2], v[3]
	return met, nil
}

// exact returns the distances from the target, which differs only by a shift.
func (k ar1) exact(t int) (tv, wasserstein float64) {
	shift := k.start * math.Pow(k.phi, float64(t))
	return math.Erf(shift / (2 * k.sd() * math.Sqrt2)), shift
}

// walk moves up or down on 0..states−1, from 0. Its chains share one uniform.
type walk struct{}

const (
	states   = 5
	up, down = 0.4, 0.3
)

func move(x, u float64) float64 {
	switch {
	case u < up:
		return min(x+1, states-1)
	case u < up+down:
		return max(x-1, 0)
	}
	return x
}

func (walk) Start(*rand.Rand) (*float64, error) { return new(0.0), nil }

func (walk) Step(x *float64, rng *rand.Rand) error {
	*x = move(*x, rng.Float64())
	return nil
}

func (walk) CoupledStep(x, y *float64, rng *rand.Rand) (bool, error) {
	u := rng.Float64()
	*x, *y = move(*x, u), move(*y, u)
	return *x == *y, nil
}

// advance multiplies a signed measure by the transition matrix t times.
func (walk) advance(p [states]float64, t int) [states]float64 {
	for range t {
		var next [states]float64
		for i, mass := range p {
			next[min(i+1, states-1)] += up * mass
			next[max(i-1, 0)] += down * mass
			next[i] += (1 - up - down) * mass
		}
		p = next
	}
	return p
}

func (k walk) exact(t int) (tv, wasserstein float64) {
	p, target := k.advance([states]float64{1}, t), k.advance([states]float64{1}, 2000)
	below := 0.0
	for i := range p {
		tv += math.Abs(p[i]-target[i]) / 2
		below += p[i] - target[i]
		wasserstein += math.Abs(below)
	}
	return tv, wasserstein
}

// renewal is drawn afresh from U(0, 1) with probability p, and otherwise stays.
// Its meeting time is geometric at any lag.
type renewal struct{ p float64 }

func (renewal) Start(rng *rand.Rand) (*float64, error) { return new(rng.Float64()), nil }

func (k renewal) Step(x *float64, rng *rand.Rand) error {
	_, err := k.CoupledStep(x, x, rng)
	return err
}

func (k renewal) CoupledStep(x, y *float64, rng *rand.Rand) (bool, error) {
	if rng.Float64() < k.p {
		*x = rng.Float64()
		*y = *x
	}
	return *x == *y, nil
}

// bound returns E[J] = Σ_j P(τ − lag > t + j·lag).
func (k renewal) bound(t, lag int) float64 {
	return math.Pow(1-k.p, float64(t)) / (1 - math.Pow(1-k.p, float64(lag)))
}

// times draws meeting times without running chains.
func (k renewal) times(n int, rng *rand.Rand) []int {
	times := make([]int, n)
	for i := range times {
		times[i] = 1 + int(rng.ExpFloat64()/-math.Log1p(-k.p))
	}
	return times
}
