package tune

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/is"
	"github.com/umcmc/umcmc/internal/show"
	"github.com/umcmc/umcmc/internal/vec"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// A survey doubles its length until the worst quantity has enoughDraws effective
	// draws, at most maxDoublings times, and for HMC no more after maxGradients.
	firstDraws   = 250
	enoughDraws  = 250
	maxDoublings = 6
	maxGradients = 400_000

	// keptDraws bounds memory: longer chains are thinned.
	keptDraws = 2000
)

// series is one quantity along each of the chains.
type series [chains][]float64

// survey is plain chains of a frozen kernel.
type survey struct {
	values []series // each component of the test function, then the log density
	grads  []series // each whitened gradient coordinate, if they are wanted
	points [chains]*kernel.Point
	stride int // steps between draws
	steps  int // of all chains together
	tally  kernel.Tally

	// times are the integrated autocorrelation times of values, in draws, and time is
	// the largest, in steps.
	times []float64
	time  float64
}

// cost returns the evaluations for one effective draw of the worst quantity.
func (s *survey) cost() float64 { return s.time * float64(s.tally.Evaluations) / float64(s.steps) }

func (s *survey) effectiveDraws() float64 { return float64(s.steps) / s.time }

func (s *survey) settled() bool { return s.effectiveDraws() >= enoughDraws }

func (s *survey) divergenceRate() float64 { return float64(s.tally.Divergences) / float64(s.steps) }

// survey runs the plan's kernel on from the warm chains, spread over the modes.
func (p *pilot) survey(ctx context.Context, plan *Plan, warms []warm) (*survey, error) {
	k, err := plan.Kernel(p.target)
	if err != nil {
		return nil, err
	}
	space, err := plan.Space(p.target)
	if err != nil {
		return nil, err
	}
	s := &survey{values: make([]series, len(p.Test.Names)+1), stride: plan.Method.thinning(space.Dim())}
	if *p.ControlVariates && plan.knowsGradients() && space.Dim() <= maxDense {
		s.grads = make([]series, space.Dim())
	}
	// A regression on the gradient needs several draws for each coordinate.
	draws := max(firstDraws, 3*len(s.grads))
	for doubling := 0; ; doubling++ {
		_, err := each(ctx, p, "pilot survey chain", chains, func(ctx context.Context, i int, rng *rand.Rand) (_ struct{}, calls int64, err error) {
			if s.points[i] == nil {
				if s.points[i], err = space.At(warms[i%len(warms)].windows[i].end); err != nil {
					return
				}
				calls = 1
			}
			before := s.points[i].Tally().Evaluations
			err = p.record(ctx, s, k, i, draws, rng)
			return struct{}{}, calls + s.points[i].Tally().Evaluations - before, err
		})
		if err != nil {
			return nil, err
		}
		s.steps += chains * draws * s.stride
		s.times = s.times[:0]
		for _, v := range s.values {
			s.times = append(s.times, autocorrelationTime(v.all(), chains))
		}
		s.time = float64(s.stride) * slices.Max(s.times)
		s.tally = kernel.Tally{}
		for _, point := range s.points {
			s.tally.Add(point.Tally())
		}
		if s.settled() || doubling == maxDoublings || (plan.Method == HMC && s.tally.Evaluations > maxGradients) {
			break
		}
		if draws = len(s.values[0][0]); 2*draws > keptDraws {
			s.thin()
			draws /= 2
		}
	}
	return s, nil
}

// record adds draws to chain i.
func (p *pilot) record(ctx context.Context, s *survey, k kernel.Kernel[*kernel.Point], i, draws int, rng *rand.Rand) error {
	point, n := s.points[i], len(p.Test.Names)
	row := make([]float64, n+1)
	for _, v := range [][]series{s.values, s.grads} {
		for c := range v {
			v[c][i] = slices.Grow(v[c][i], draws)
		}
	}
	for range draws {
		if err := advance(ctx, k, point, s.stride, rng); err != nil {
			return err
		}
		p.Test.Eval(row[:n:n], point)
		row[n] = point.LogProb()
		for c, v := range row {
			if !is.Finite(v * v) {
				return fmt.Errorf("%s is %v at %s", append(slices.Clip(p.Test.Names), "the log density")[c], v, show.Point(point.X()))
			}
			s.values[c][i] = append(s.values[c][i], v)
		}
		_, grad := point.Whitened()
		for c := range s.grads {
			s.grads[c][i] = append(s.grads[c][i], grad[c])
		}
	}
	return nil
}

// thin drops every other draw.
func (s *survey) thin() {
	s.stride *= 2
	for _, v := range [][]series{s.values, s.grads} {
		for c := range v {
			for i, chain := range v[c] {
				for t := range len(chain) / 2 {
					chain[t] = chain[2*t+1]
				}
				v[c][i] = chain[:len(chain)/2]
			}
		}
	}
}

func (s series) all() []float64 { return slices.Concat(s[:]...) }

// tailTime returns the autocorrelation time, in draws, that governs the error of
// the 5% and 95% quantiles. sorted holds all the values in order.
func (s series) tailTime(sorted []float64) float64 {
	var sum float64
	below := make([]float64, len(sorted))
	for _, q := range []float64{sorted[len(sorted)/20], sorted[len(sorted)-1-len(sorted)/20]} {
		below = below[:0]
		for _, chain := range s {
			for _, v := range chain {
				if below = append(below, 0); v <= q {
					below[len(below)-1] = 1
				}
			}
		}
		sum += autocorrelationTime(below, chains)
	}
	return sum / 2
}

// autocorrelationTime returns the variance of the mean of count chains, laid end to end
// in all, over that of as many independent draws. It sums autocovariances by Geyer's
// initial monotone sequence. They are taken about the grand mean, which it subtracts
// from all, so chains that disagree give a time as long as themselves.
func autocorrelationTime(all []float64, count int) float64 {
	if floats.Min(all) == floats.Max(all) {
		return 1
	}
	floats.AddConst(-stat.Mean(all, nil), all)
	n := len(all) / count
	covariance := func(lag int) (sum float64) {
		for chain := range slices.Chunk(all, n) {
			sum += vec.Dot(chain[:n-lag], chain[lag:])
		}
		return sum
	}
	variance := covariance(0)
	time, last := -1.0, 2.0
	for lag := 0; lag+1 < n; lag += 2 {
		if last = min(last, (covariance(lag)+covariance(lag+1))/variance); !(last > 0) {
			break
		}
		time += 2 * last
	}
	return max(time, 0.5)
}
