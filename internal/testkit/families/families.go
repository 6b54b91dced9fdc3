// Package families draws random targets whose answers are known exactly, by formula or by
// quadrature. They measure how often a run is right, warned or silently wrong.
package families

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
)

// Case is one target.
type Case struct {
	Target kernel.Target

	// Mean and SD are those of each quantity that the target reports. NaN stands for one
	// that is not known.
	Mean, SD []float64

	// Tails, if set, are the 5% and 95% quantiles of quantity TailsOf.
	Tails   []float64
	TailsOf int

	// Precision is the one to ask for, or 0 for the default.
	Precision float64

	// Note says what was drawn.
	Note string
}

// Kind says what is asked of the runs on a family.
type Kind int

const (
	// Ordinary targets must be right, and seldom warn.
	Ordinary Kind = iota
	// Hard ones must be right or warned, and mostly right.
	Hard
	// Hopeless ones, such as a mean that does not exist, must be right or warned.
	Hopeless
)

// Family is a kind of target.
type Family struct {
	Name string
	Kind Kind
	draw func(r random) (Case, error)
}

// Draw returns the case of a seed.
func (f Family) Draw(seed uint64) (Case, error) {
	return f.draw(random{replica.Batch{Seed: seed, Purpose: "family " + f.Name}.Stream(0)})
}

// All returns every family.
func All() []Family {
	return []Family{
		{"normal", Ordinary, normal},
		{"skewed", Ordinary, skewed},
		{"small regression", Ordinary, smallRegression},
		{"robust prior", Hard, robustPrior},
		{"contaminated", Hard, contaminated},
		{"cliff", Hard, cliff},
		{"gap", Hard, gap},
		{"light mode", Hard, lightMode},
		{"wide part", Hard, widePart},
		{"heavy tails", Hard, heavyTails},
		{"rare loss", Hard, rareLoss},
		{"mild funnel", Hard, mildFunnel},
		{"saturating curve", Hard, saturatingCurve},
		{"few events", Hard, fewEvents},
		{"outliers", Hard, outliers},
		{"far row", Hard, farRow},
		{"labels", Hopeless, labels},
		{"rare values", Hopeless, rareValues},

		// These were devised without sight of the pilot.
		{"change point", Hard, offered(changePoint)},
		{"unknown period", Hard, offered(unknownPeriod)},
		{"weak instruments", Hard, offered(weakInstruments)},
		{"spike and slab", Hard, offered(spikeAndSlab)},
		{"truncated losses", Hard, truncatedLosses},
	}
}

// random draws the settings of a case.
type random struct{ *rand.Rand }

func (r random) uniform(low, high float64) float64 { return low + (high-low)*r.Float64() }

func (r random) logUniform(low, high float64) float64 {
	return math.Exp(r.uniform(math.Log(low), math.Log(high)))
}

func (r random) oneIn(n int) bool { return r.IntN(n) == 0 }

func (r random) sign() float64 { return float64(2*r.IntN(2) - 1) }

// dim returns a dimension from 1 to 50.
func (r random) dim() int { return int(r.logUniform(1, 51)) }

func (r random) normals(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = r.NormFloat64()
	}
	return values
}
