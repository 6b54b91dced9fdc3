package known

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/kernel"
)

// These are dear for a sampler that knows only diagonal and dense frames, or only smooth densities.

// Equicorrelated returns the normal distribution with variances 1 and all correlations rho.
func Equicorrelated(dim int, rho float64) Target {
	common := rho / (1 + float64(dim-1)*rho)
	return Target{Name: "equicorrelated", Mean: make([]float64, dim), SD: slices.Repeat([]float64{1}, dim),
		Density: func(grad, x []float64) float64 {
			sum := floats.Sum(x)
			for i := range grad {
				grad[i] = (common*sum - x[i]) / (1 - rho)
			}
			return (common*sum*sum - floats.Dot(x, x)) / (1 - rho) / 2
		}}
}

// walk is data y_t ~ N(x_t, 1) on a random walk x that starts from N(0, 1).
type walk []float64

func newWalk(n int, step float64) walk {
	y := normals(n, 1)
	floats.Scale(step, y)
	floats.Add(floats.CumSum(y, y), normals(n, 2))
	return y
}

// density returns the log density of the states x less its constant, and the sum of their squared steps over step².
func (y walk) density(grad, x []float64, step float64) (logProb, squares float64) {
	precision, before := 1/(step*step), -x[0] // before is the pull of the last state
	logProb = -x[0] * x[0] / 2
	for t, v := range x {
		var after float64
		if t+1 < len(x) {
			after = (x[t+1] - v) * precision
			squares += after * (x[t+1] - v)
		}
		if logProb -= (y[t] - v) * (y[t] - v) / 2; grad != nil {
			grad[t] = y[t] - v + before + after
		}
		before = -after
	}
	return logProb - squares/2, squares
}

// smooth returns the moments of the states and the log likelihood, by Kalman's filter and smoother.
func (y walk) smooth(step float64) (mean, variance []float64, logLikelihood float64) {
	mean, variance = make([]float64, len(y)), make([]float64, len(y))
	m, v := 0.0, 1.0
	for t, seen := range y {
		logLikelihood -= ((seen-m)*(seen-m)/(v+1) + math.Log(v+1)) / 2
		mean[t], variance[t] = m+v/(v+1)*(seen-m), v/(v+1)
		m, v = mean[t], variance[t]+step*step
	}
	for t := len(y) - 2; t >= 0; t-- {
		ahead := variance[t] + step*step
		gain := variance[t] / ahead
		mean[t], variance[t] = mean[t]+gain*(mean[t+1]-mean[t]), variance[t]+gain*gain*(variance[t+1]-ahead)
	}
	return mean, variance, logLikelihood
}

// LocalLevel returns the posterior of a random walk with steps of 0.1, seen with noise.
func LocalLevel(dim int) Target {
	y := newWalk(dim, 0.1)
	mean, sd, _ := y.smooth(0.1)
	for t, variance := range sd {
		sd[t] = math.Sqrt(variance)
	}
	return Target{Name: "local level", Mean: mean, SD: sd, Density: func(grad, x []float64) float64 {
		logProb, _ := y.density(grad, x, 0.1)
		return logProb
	}}
}

// LocalLevelScale is LocalLevel on data with steps of 0.2, and with the log of that unknown and
// N(−1, 1). It is the last coordinate.
func LocalLevelScale(n int) Target {
	y, grid := newWalk(n, 0.2), floats.Span(make([]float64, 400), -5, 1)
	t := Target{Name: "local level, unknown scale", Mean: make([]float64, n+1), SD: make([]float64, n+1)}
	weights := make([]float64, len(grid))
	for i, s := range grid {
		_, _, weights[i] = y.smooth(math.Exp(s))
		weights[i] -= (s + 1) * (s + 1) / 2
	}
	total := floats.LogSumExp(weights)
	for i, s := range grid {
		mean, variance, _ := y.smooth(math.Exp(s))
		mean, variance = append(mean, s), append(variance, 0)
		for c, m := range mean {
			w := math.Exp(weights[i] - total)
			t.Mean[c], t.SD[c] = t.Mean[c]+w*m, t.SD[c]+w*(variance[c]+m*m)
		}
	}
	for c, m := range t.Mean {
		t.SD[c] = math.Sqrt(t.SD[c] - m*m)
	}
	t.Density = func(grad, x []float64) float64 {
		s := x[n]
		logProb, squares := y.density(grad, x[:n], math.Exp(s))
		if grad != nil {
			grad[n] = squares - float64(n-1) - (s + 1)
		}
		return logProb - float64(n-1)*s - (s+1)*(s+1)/2
	}
	return t
}

// Jump returns a standard normal that is so many times as high for each positive coordinate.
func Jump(dim int, height float64) Target {
	mean, logHeight := (height-1)/(height+1)*math.Sqrt(2/math.Pi), math.Log(height)
	return Product("jump", dim, mean, math.Sqrt(1-mean*mean), func(x float64) (float64, float64) {
		if x > 0 {
			return logHeight - x*x/2, -x
		}
		return -x * x / 2, -x
	})
}

// Walled returns standard normals that are cut off below a bound, by a wall of −Inf.
func Walled(dim int, bound float64) Target {
	mean := math.Exp(-bound*bound/2) * math.Sqrt(2/math.Pi) / math.Erfc(bound/math.Sqrt2)
	return Product("walled", dim, mean, math.Sqrt(1+bound*mean-mean*mean), func(x float64) (float64, float64) {
		if x < bound {
			return math.Inf(-1), 0
		}
		return -x * x / 2, -x
	})
}

// Noisy is a target whose density is known only times a lognormal of mean 1.
type Noisy struct {
	kernel.Target
	LogSD float64
}

// LogProbNoisy implements kernel.NoisyTarget.
func (n Noisy) LogProbNoisy(x []float64, rng *rand.Rand) float64 {
	return n.LogProb(x) + n.LogSD*(rng.NormFloat64()-n.LogSD/2)
}

// Smooth declares a target smooth.
type Smooth struct{ Target }

// Smooth returns true.
func (Smooth) Smooth() bool { return true }
