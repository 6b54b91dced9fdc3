package kernel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/kernel"
)

func spaceOf(target kernel.Target) *kernel.Space {
	return must(kernel.NewSpace(target, kernel.SpaceSettings{}))
}

type figure struct{ mean, se float64 }

// The table is O'Leary's Table 1, with 1,000 pairs a cell, and then the same from
// 20,000 pairs of an independent implementation, which adds a column.
func TestTable1(t *testing.T) {
	for _, row := range []struct {
		proposal     coupling.Proposal
		paper, other []figure
	}{
		{coupling.MaximalReflection{}, []figure{{30, 0.8}, {51, 1.4}, {68, 2.0}}, []figure{{31.9, 0.2}, {53.4, 0.3}, {68.6, 0.4}, {31.8, 0.2}}},
		{coupling.MaximalSemiIndependent{}, []figure{{54, 1.5}, {85, 2.4}, {105, 3.3}}, []figure{{55.3, 0.3}, {83.2, 0.6}, {106.2, 0.7}, {55.5, 0.3}}},
		{coupling.MaximalTransport{}, []figure{{104, 3.0}, {155, 4.6}, {183, 5.7}}, []figure{{106.4, 0.7}, {152.3, 1.0}, {190.9, 1.3}, {106.4, 0.7}}},
		{coupling.MaximalIndependent{}, []figure{{279, 8.5}, {302, 9.4}, {354, 11.2}}, []figure{{273.3, 2.0}, {309.5, 2.2}, {330.5, 2.3}, {273.9, 2.0}}},
	} {
		for a := coupling.SameUniform; a.Check() == nil; a++ {
			k := must(kernel.NewRandomWalk(spaceOf(sphere(10)), kernel.RandomWalkSettings{Proposal: row.proposal, Acceptance: a}))
			mean, se := meetingTime(t, k, samples(1500))
			name := fmt.Sprintf("%T, %v", row.proposal, a)
			testkit.Within(t, name, row.other[a].mean, mean, math.Hypot(se, row.other[a].se))
			if int(a) < len(row.paper) {
				testkit.Within(t, name+" in the paper", row.paper[a].mean, mean, math.Hypot(se, row.paper[a].se))
			}
		}
	}
}

func TestMeetingByDimension(t *testing.T) {
	for _, c := range []struct {
		dim, pairs int
		figure
	}{
		{1, 10_000, figure{2.8, 0.03}}, {5, 5000, figure{12.9, 0.1}}, {20, 2000, figure{79.7, 0.9}},
		{50, 600, figure{261, 2.5}}, {100, 300, figure{630, 5.6}}, {1000, 20, figure{11_200, 460}},
	} {
		if samples(c.pairs) < 10 {
			continue
		}
		mean, se := meetingTime(t, must(kernel.NewRandomWalk(spaceOf(sphere(c.dim)), kernel.RandomWalkSettings{})), samples(c.pairs))
		testkit.Within(t, fmt.Sprint("d = ", c.dim), c.mean, mean, math.Hypot(se, c.se))
	}
}

// watched is the standard normal on the line, and records where it is evaluated.
type watched struct{ at []float64 }

func (*watched) Dim() int { return 1 }

func (w *watched) LogProb(x []float64) float64 {
	w.at = append(w.at, x[0])
	return sphere(1).LogProb(x)
}

func (w *watched) LogProbGrad(grad, x []float64) float64 {
	grad[0] = -x[0]
	return w.LogProb(x)
}

func TestSharedProposalIsEvaluatedOnce(t *testing.T) {
	target := new(watched)
	space := spaceOf(target)
	for name, k := range map[string]pointKernel{
		"walk":     must(kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})),
		"mala":     must(kernel.NewMALA(space, kernel.MALASettings{StepSize: 1})),
		"hastings": must(kernel.NewMetropolisHastings(space, newLopsided, kernel.MetropolisHastingsSettings{})),
	} {
		rng, counts := testkit.Rand(1), map[int]int{}
		for range 300 {
			x, y := must(k.Start(rng)), must(k.Start(rng))
			for met, after := false, 0; after < 2; {
				target.at = target.at[:0]
				before := x.Tally().Evaluations + y.Tally().Evaluations
				met = must(k.CoupledStep(x, y, rng))
				calls := len(target.at)
				counts[calls]++
				require.EqualValues(t, calls, x.Tally().Evaluations+y.Tally().Evaluations-before, name)
				if met {
					after++
					require.Equal(t, 1, calls, name)
				}
				require.True(t, calls == 1 || calls == 2 && target.at[0] != target.at[1], name)
			}
		}
		require.Len(t, counts, 2, name)
	}
}

func TestNoisyChainsMeetOnlyWithOneEstimate(t *testing.T) {
	noisy := known.Noisy{Target: known.Correlated(2, 0), LogSD: 1}
	space := must(kernel.NewSpace(noisy, kernel.SpaceSettings{Start: func(dst []float64, _ *rand.Rand) { dst[0], dst[1] = 0, 1 }}))
	k, rng, apart := must(kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})), testkit.Rand(1), 0
	for range 100 {
		x, y := must(k.Start(rng)), must(k.Start(rng))
		if must(k.CoupledStep(x, y, rng)) {
			assert.Equal(t, x.LogProb(), y.LogProb())
		} else {
			apart++
		}
	}
	assert.Greater(t, apart, 30, "chains at one point with two estimates have not met")

	_, err := kernel.NewSplitHMC(space, kernel.SplitHMCSettings{})
	assert.ErrorContains(t, err, "noisy")
}
