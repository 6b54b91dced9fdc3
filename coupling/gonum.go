package coupling

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Gonum makes a Distribution of any in gonum's package distuv. Those keep their
// own random source, so the function builds one that draws from src. It is
// called for every draw and density; for a density, src is nil.
//
// Rand fails if the distribution draws from anywhere else, as gonum's do when
// their source is left out, or if it panics at its parameters.
type Gonum func(src rand.Source) distuv.RandLogProber

// LogProb implements Distribution. It is NaN if the distribution panics.
func (g Gonum) LogProb(x float64) (logProb float64) {
	defer nanOnPanic(&logProb)
	return g(nil).LogProb(x)
}

// Rand implements Distribution.
func (g Gonum) Rand(rng *rand.Rand) (x float64, err error) {
	err = drawFrom(rng, func(src *watchedSource) {
		law := g(src)
		x = law.Rand()
		// A point mass, such as a binomial of no trials, needs no source.
		src.used = src.used || law.LogProb(x) == 0 && x == math.Trunc(x)
	})
	return x, err
}

// GonumVector is Gonum for package distmv.
type GonumVector func(src rand.Source) distmv.RandLogProber

// LogProb implements VectorDistribution. It is NaN if the distribution panics.
func (g GonumVector) LogProb(x []float64) (logProb float64) {
	defer nanOnPanic(&logProb)
	return g(nil).LogProb(x)
}

// Rand implements VectorDistribution.
func (g GonumVector) Rand(dst []float64, rng *rand.Rand) error {
	return drawFrom(rng, func(src *watchedSource) { g(src).Rand(dst) })
}

func nanOnPanic(logProb *float64) {
	if recover() != nil {
		*logProb = math.NaN()
	}
}

// watchedSource is a stream that knows whether it was drawn from.
type watchedSource struct {
	rng  *rand.Rand
	used bool
}

func (s *watchedSource) Uint64() uint64 {
	s.used = true
	return s.rng.Uint64()
}

func drawFrom(rng *rand.Rand, draw func(*watchedSource)) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = invalid.Errorf("the gonum distribution cannot be drawn from: %v", r)
		}
	}()
	src := &watchedSource{rng: rng}
	if draw(src); !src.used {
		return invalid.Errorf("the gonum distribution did not draw from the source that it was given")
	}
	return nil
}
