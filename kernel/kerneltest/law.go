package kerneltest

import (
	"fmt"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

const (
	// falseAlarm bounds the probability that a correct kernel fails.
	falseAlarm = 1e-6
	// maxCoordinates bounds the memory for large states. The rest of their
	// numbers are seen through the summaries.
	maxCoordinates = 64
)

var (
	// horizons are the numbers of steps after which laws are compared. The
	// longer shows up stale caches.
	horizons = [...]int{1, 4}
	// cuts are the quantiles at which two samples are compared.
	cuts = [...]float64{0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99}
	// summaries name the features that precede the coordinates.
	summaries = [...]string{"the squared length of the move", "the move towards the other chain", "the sum of the numbers"}
)

// lawMoments chooses pairs that reach the different branches of a coupling.
func (c *checker[S]) lawMoments() []moment {
	if len(c.met) == 0 {
		return []moment{{0, 0}, {1, 0}, {2, 8}}
	}
	slow := c.met[len(c.met)-1]
	moments := []moment{{slow.trial, 0}, c.met[0]}
	for _, m := range c.met {
		m.steps--
		x, y, _ := c.replay(m)
		if len(moments) < 4 && !slices.Contains(moments, m) && !equal(c.see(x), c.observe(y)) {
			moments = append(moments, m)
		}
	}
	return moments
}

func (c *checker[S]) checkLaws() error {
	moments := c.lawMoments()
	for _, m := range moments {
		if err := c.checkLaw(m, falseAlarm/float64(len(moments))); err != nil {
			return err
		}
	}
	return nil
}

// sample holds one chain's features after some steps: one slice for each feature.
type sample [][]float64

// add records the state now, of a chain that was at from with its partner at other.
func (s *sample) add(now, from, other []float64) {
	if len(now) != len(from) || len(other) != len(from) {
		panic(failure{invalid.Errorf("the observe function returns different numbers of values for different states")})
	}
	var length, towards, sum float64
	for i, v := range now {
		length += (v - from[i]) * (v - from[i])
		towards += (v - from[i]) * (other[i] - from[i])
		sum += v
	}
	if *s == nil {
		*s = make(sample, len(summaries)+min(len(now), maxCoordinates))
	}
	first := [len(summaries)]float64{length, towards, sum}
	for f := range *s {
		if f < len(first) {
			(*s)[f] = append((*s)[f], first[f])
		} else {
			(*s)[f] = append((*s)[f], now[coordinate(f, len(now))])
		}
	}
}

// coordinate returns which of n numbers a feature is. They are spread evenly.
func coordinate(feature, n int) int { return (feature - len(summaries)) * n / min(n, maxCoordinates) }

func (c *checker[S]) checkLaw(m moment, alarm float64) error {
	x, y, _ := c.replay(m)
	from := [2][]float64{c.see(x), c.see(y)}
	var coupled, single [len(horizons)][2]sample
	rng := c.stream(streamLaw)
	for range c.Samples {
		cx, cy, _ := c.replay(m)
		sx, sy, _ := c.replay(m)
		steps := 0
		for h, horizon := range horizons {
			for ; steps < horizon; steps++ {
				c.coupledStep(cx, cy, rng)
				c.step(sx, 1, rng)
				c.step(sy, 1, rng)
			}
			coupled[h][0].add(c.observe(cx), from[0], from[1])
			coupled[h][1].add(c.observe(cy), from[1], from[0])
			single[h][0].add(c.observe(sx), from[0], from[1])
			single[h][1].add(c.observe(sy), from[1], from[0])
		}
	}

	tests := len(horizons) * 2 * len(single[0][0]) * (1 + len(cuts))
	limit := math.Sqrt(2 * math.Log(2*float64(tests)/alarm))
	for h, horizon := range horizons {
		for side, name := range [...]string{"x", "y"} {
			for f := range single[h][side] {
				how := differ(coupled[h][side][f], single[h][side][f], limit)
				if how == "" {
					continue
				}
				what := fmt.Sprintf("number %d", coordinate(f, len(from[0])))
				if f < len(summaries) {
					what = summaries[f]
				}
				return fmt.Errorf("%w: at step %d from %v, in chain %s, %s %s", ErrLaw, horizon, m, name, what, how)
			}
		}
	}
	return nil
}

// differ says how two samples differ in law, or returns "".
//
// If the laws are equal, swapping a[i] with b[i] changes nothing, so each
// difference d has a random sign. Then |Σd| > t·√Σd² has probability at most
// 2·exp(−t²/2) by Hoeffding's inequality, whatever the atoms or the tails.
func differ(a, b []float64, limit float64) string {
	n := float64(len(a))
	// Cuts from both samples alike do not spoil the symmetry.
	few := min(len(a), 500)
	pooled := slices.Concat(a[:few], b[:few])
	slices.Sort(pooled)
	for _, p := range cuts {
		cut := pooled[int(p*float64(len(pooled)))]
		var inA, inB, unlike float64
		for i := range a {
			u, v := indicator(a[i] <= cut), indicator(b[i] <= cut)
			inA, inB, unlike = inA+u, inB+v, unlike+(u-v)*(u-v)
		}
		if math.Abs(inA-inB) > limit*math.Sqrt(unlike) {
			return fmt.Sprintf("is at most %.4g in %.1f%% of coupled runs but %.1f%% of single ones", cut, 100*inA/n, 100*inB/n)
		}
	}
	var meanA, meanB, sum, squares float64
	for i := range a {
		d := a[i] - b[i]
		meanA, meanB, sum, squares = meanA+a[i]/n, meanB+b[i]/n, sum+d, squares+d*d
	}
	if squares > 0 && math.Abs(sum) > limit*math.Sqrt(squares) {
		return fmt.Sprintf("has mean %.4g in coupled runs but %.4g in single ones", meanA, meanB)
	}
	return ""
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
