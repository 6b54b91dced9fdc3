package coupling

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// A shape near 0 puts much of a law's mass closer to the edge of its support
// than a float64 can be: half of Gamma(0.001, 1) is below 1e-300. Such draws are
// moved to these values, where LogProb returns the log of all that mass. Ratios
// of densities then stay finite, and the couplings exact.
const (
	smallest = 0x1p-1000
	largest  = 0x1p+1000
	belowOne = 1 - 0x1p-53
)

// Normal is the normal Distribution. Two of them may differ in SD.
type Normal struct{ Mean, SD float64 }

func (n Normal) valid() bool { return is.Finite(n.Mean) && is.Positive(n.SD) }

// LogProb implements Distribution. It is NaN if the parameters are not valid.
func (n Normal) LogProb(x float64) float64 {
	if !n.valid() {
		return math.NaN()
	}
	return distuv.Normal{Mu: n.Mean, Sigma: n.SD}.LogProb(x)
}

// Rand implements Distribution.
func (n Normal) Rand(rng *rand.Rand) (float64, error) {
	if !n.valid() {
		return 0, invalid.Errorf("the normal distribution has mean %v and SD %v, want both finite and SD positive", n.Mean, n.SD)
	}
	return n.Mean + n.SD*rng.NormFloat64(), nil
}

// Gamma is the Distribution with density proportional to x^(Shape−1)·exp(−Rate·x).
// A draw below 2⁻¹⁰⁰⁰ is raised to that, so that none is 0.
type Gamma struct{ Shape, Rate float64 }

func (g Gamma) valid() bool { return is.Positive(g.Shape) && is.Positive(g.Rate) }

// LogProb implements Distribution. It is NaN if the parameters are not valid.
func (g Gamma) LogProb(x float64) float64 {
	switch {
	case !g.valid():
		return math.NaN()
	case x == smallest:
		logGamma, _ := math.Lgamma(g.Shape + 1)
		return g.Shape*(math.Log(g.Rate)+math.Log(x)) - logGamma
	case x <= 0 || x > math.MaxFloat64:
		return math.Inf(-1)
	}
	return distuv.Gamma{Alpha: g.Shape, Beta: g.Rate}.LogProb(x)
}

// Rand implements Distribution.
func (g Gamma) Rand(rng *rand.Rand) (float64, error) {
	if !g.valid() {
		return 0, invalid.Errorf("the gamma distribution has shape %v and rate %v, want both positive and finite", g.Shape, g.Rate)
	}
	if g.Shape < 1 {
		return max(smallest, math.Exp(logGammaRand(g.Shape, rng)-math.Log(g.Rate))), nil
	}
	return max(smallest, distuv.Gamma{Alpha: g.Shape, Beta: g.Rate, Src: rng}.Rand()), nil
}

// logGammaRand returns the log of a Gamma(shape, 1) draw, which cannot underflow.
func logGammaRand(shape float64, rng *rand.Rand) float64 {
	return math.Log(distuv.Gamma{Alpha: shape + 1, Beta: 1, Src: rng}.Rand()) - rng.ExpFloat64()/shape
}

// InverseGamma is the Distribution with density proportional to
// x^(−Shape−1)·exp(−Scale/x). A draw above 2¹⁰⁰⁰ is lowered to that.
type InverseGamma struct{ Shape, Scale float64 }

// LogProb implements Distribution. It is NaN if the parameters are not valid.
func (g InverseGamma) LogProb(x float64) float64 {
	logProb := Gamma{g.Shape, g.Scale}.LogProb(1 / x)
	if x == largest || !is.Finite(logProb) {
		return logProb
	}
	return logProb - 2*math.Log(x)
}

// Rand implements Distribution.
func (g InverseGamma) Rand(rng *rand.Rand) (float64, error) {
	x, err := Gamma{g.Shape, g.Scale}.Rand(rng)
	if err != nil {
		return 0, invalid.Errorf("the inverse gamma distribution has shape %v and scale %v, want both positive and finite", g.Shape, g.Scale)
	}
	return 1 / x, nil
}

// Beta is the Distribution with density proportional to x^(A−1)·(1−x)^(B−1).
// Draws are kept from 2⁻¹⁰⁰⁰ to 1 − 2⁻⁵³, so that none is 0 or 1.
type Beta struct{ A, B float64 }

func (b Beta) valid() bool { return is.Positive(b.A) && is.Positive(b.B) }

// LogProb implements Distribution. It is NaN if the parameters are not valid.
func (b Beta) LogProb(x float64) float64 {
	switch {
	case !b.valid():
		return math.NaN()
	case x == smallest:
		return b.A*math.Log(x) - math.Log(b.A) - mathext.Lbeta(b.A, b.B)
	case x == belowOne:
		return b.B*math.Log(1.5*(1-belowOne)) - math.Log(b.B) - mathext.Lbeta(b.A, b.B)
	case x <= 0 || x >= 1:
		return math.Inf(-1)
	}
	return (b.A-1)*math.Log(x) + (b.B-1)*math.Log1p(-x) - mathext.Lbeta(b.A, b.B)
}

// Rand implements Distribution.
func (b Beta) Rand(rng *rand.Rand) (float64, error) {
	if !b.valid() {
		return 0, invalid.Errorf("the beta distribution has shapes %v and %v, want both positive and finite", b.A, b.B)
	}
	logOdds := logGammaRand(b.A, rng) - logGammaRand(b.B, rng)
	lesser := 1 / (1 + math.Exp(math.Abs(logOdds)))
	if logOdds > 0 {
		return min(belowOne, 1-lesser), nil
	}
	return max(smallest, lesser), nil
}
