package coupling

import (
	"math"
	"math/rand/v2"
	"strconv"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Acceptance is a coupling of the uniforms U and V with which two Metropolis
// chains accept their proposals.
type Acceptance int

const (
	// SameUniform sets V = U, so that the chains agree as often as they can.
	SameUniform Acceptance = iota
	// IndependentUniforms draws U and V independently.
	IndependentUniforms
	// AntitheticUniforms sets V = 1 − U.
	AntitheticUniforms
	// TransportUniforms minimizes the mean squared distance after the step:
	// V = U if the two increments have a non-negative inner product, and
	// V = 1 − U otherwise.
	TransportUniforms
)

// Check returns an error unless a is one of the constants.
func (a Acceptance) Check() error {
	if a < SameUniform || a > TransportUniforms {
		return invalid.Errorf("there is no acceptance coupling %d", int(a))
	}
	return nil
}

// String returns a short name, such as "same".
func (a Acceptance) String() string {
	if a.Check() != nil {
		return "Acceptance(" + strconv.Itoa(int(a)) + ")"
	}
	return [...]string{"same", "independent", "antithetic", "transport"}[a]
}

// Draw returns log U and log V for the proposals xp and yp drawn from p. Only
// TransportUniforms reads p, xp and yp.
func (a Acceptance) Draw(p *Pair, xp, yp []float64, rng *rand.Rand) (logU, logV float64) {
	logU = -rng.ExpFloat64()
	switch {
	case a == IndependentUniforms:
		return logU, -rng.ExpFloat64()
	case a == AntitheticUniforms, a == TransportUniforms && opposed(p, xp, yp):
		return logU, math.Log(-math.Expm1(logU))
	}
	return logU, logU
}

func opposed(p *Pair, xp, yp []float64) bool {
	var dot float64
	for i, x := range p.X {
		dot += (xp[i] - x) * (yp[i] - p.Y[i])
	}
	return dot < 0
}
