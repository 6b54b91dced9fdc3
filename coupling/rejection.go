package coupling

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Distribution is a law of values of type T, with a density and a sampler.
type Distribution[T any] interface {
	// LogProb returns the log density or log probability. It must include the
	// normalizing constant.
	LogProb(x T) float64
	// Rand draws from rng alone. It fails if the parameters are not valid.
	Rand(rng *rand.Rand) (T, error)
}

// VectorDistribution is a Distribution of vectors that are drawn in place.
type VectorDistribution interface {
	LogProb(x []float64) float64
	Rand(dst []float64, rng *rand.Rand) error
}

// RejectionLimit is the most draws that a rejection coupling makes.
const RejectionLimit = 1 << 25

// ErrRejectionLimit reports that RejectionLimit draws were all rejected.
var ErrRejectionLimit = errors.New("the rejection coupling found no draw, so a density is probably not normalized")

// Maximal draws x from p and y from q, so that they are the same as often as
// they can be. It couples two Categoricals or two Bernoullis at a fixed cost,
// and anything else by Rejection.
func Maximal[T any, P, Q Distribution[T]](p P, q Q, rng *rand.Rand) (x, y T, same bool, err error) {
	if rng == nil {
		return x, y, false, errNoStream
	}
	switch p := any(p).(type) {
	case Categorical:
		if q, ok := any(q).(Categorical); ok {
			i, j := any(&x).(*int), any(&y).(*int)
			*i, *j, err = p.couple(q, rng)
			return x, y, err == nil && *i == *j, err
		}
	case Bernoulli:
		if q, ok := any(q).(Bernoulli); ok {
			a, b := any(&x).(*bool), any(&y).(*bool)
			*a, *b, err = p.couple(q, rng)
			return x, y, err == nil && *a == *b, err
		}
	}
	return Rejection(p, q, rng)
}

// Rejection is the maximal coupling of p and q whose unequal draws are
// independent. It draws x from p and keeps it for y with probability
// q(x)/p(x). Otherwise it draws from q until one is kept, with probability
// 1 − p(y)/q(y).
//
// It makes two draws on average, whatever p and q are. But if their total
// variation distance δ is small, the loop is entered with probability δ and
// then takes about 1/δ draws, so the variance of the cost is 2(1−δ)/δ. More
// than n draws in the loop have probability δ(1−δ)ⁿ < 1/(e·n). At
// RejectionLimit it returns ErrRejectionLimit, which with correct densities
// has a probability of at most 1.1e-8, and under 1e-20 unless δ < 1e-6.
//
// If the draws are the same, y is x by assignment. For slices use
// RejectionVector, which copies.
func Rejection[T any, P, Q Distribution[T]](p P, q Q, rng *rand.Rand) (x, y T, same bool, err error) {
	if rng == nil {
		return x, y, false, errNoStream
	}
	if any(p) == nil || any(q) == nil {
		return x, y, false, errNoDistribution
	}
	if x, err = p.Rand(rng); err != nil {
		return x, y, false, err
	}
	same, err = covered(p.LogProb(x), q.LogProb(x), rng)
	if same {
		return x, x, true, nil
	}
	for range RejectionLimit {
		// If q's parameters made its density NaN, its own error says more.
		var own error
		if y, own = q.Rand(rng); own != nil {
			return x, y, false, own
		}
		if err != nil {
			return x, y, false, err
		}
		var again bool
		if again, err = covered(q.LogProb(y), p.LogProb(y), rng); !again {
			return x, y, false, err
		}
	}
	return x, y, false, ErrRejectionLimit
}

// RejectionVector is Rejection for vectors. It writes the draws into x and y.
func RejectionVector[P, Q VectorDistribution](x, y []float64, p P, q Q, rng *rand.Rand) (same bool, err error) {
	switch {
	case rng == nil:
		return false, errNoStream
	case any(p) == nil || any(q) == nil:
		return false, errNoDistribution
	case len(x) != len(y) || len(x) == 0:
		return false, invalid.Errorf("the destinations have lengths %d and %d, want one positive length", len(x), len(y))
	case &x[0] == &y[0]:
		return false, invalid.Errorf("the two destinations are the same slice")
	}
	_, _, same, err = Rejection(into[P]{x, p}, into[Q]{y, q}, rng)
	if same {
		copy(y, x)
	}
	return same, err
}

// into is a VectorDistribution that always draws into dst.
type into[D VectorDistribution] struct {
	dst []float64
	law D
}

func (v into[D]) LogProb(x []float64) float64            { return v.law.LogProb(x) }
func (v into[D]) Rand(rng *rand.Rand) ([]float64, error) { return v.dst, v.law.Rand(v.dst, rng) }

var errNoDistribution = invalid.Errorf("the distribution is nil")

// covered reports whether a point drawn uniformly under the density that a draw
// came from is also under the other density.
func covered(own, other float64, rng *rand.Rand) (bool, error) {
	if !is.Finite(own) || math.IsNaN(other) {
		return false, fmt.Errorf("a draw has log density %v under its own distribution and %v under the other", own, other)
	}
	return other >= own || rng.ExpFloat64() >= own-other, nil
}
