package families

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/kernel"
)

// assertMoments allows a tenth of the least standard error of a run.
func assertMoments(t *testing.T, want tally, mean, sd []float64, note string) {
	t.Helper()
	wantMean, wantSD := want.mean(), want.sd()
	require.Len(t, mean, len(wantMean), note)
	for i := range mean {
		assert.InDelta(t, wantMean[i], mean[i], 2e-4*wantSD[i], note)
		assert.InEpsilon(t, wantSD[i], sd[i], 2e-4, note)
	}
}

// sliceBySlice integrates a target that is normal given its first coordinate, from its density
// and gradient alone.
func sliceBySlice(t *testing.T, target known.Target, grid axis) (sums tally) {
	t.Helper()
	dim := target.Dim()
	level := target.LogProb(target.Mean)
	base, moved := make([]float64, dim), make([]float64, dim)
	precision := mat.NewDense(dim-1, dim-1, nil)
	var covariance mat.Dense
	for u, width := range grid.all() {
		x := make([]float64, dim)
		x[0] = u
		target.Density(base, x)
		for i := 1; i < dim; i++ {
			x[i] = 1
			target.Density(moved, x)
			x[i] = 0
			for j := 1; j < dim; j++ {
				precision.Set(i-1, j-1, base[j]-moved[j])
			}
		}
		require.NoError(t, covariance.Inverse(precision))
		mat.NewVecDense(dim-1, x[1:]).MulVec(&covariance, mat.NewVecDense(dim-1, base[1:]))
		weight := width * math.Exp(target.LogProb(x)-level) / math.Sqrt(mat.Det(precision))
		// Two points stand for the first two moments.
		for _, side := range []float64{-1, 1} {
			point := slices.Clone(x)
			for i := 1; i < dim; i++ {
				point[i] += side * math.Sqrt(covariance.At(i-1, i-1))
			}
			sums.add(weight, point...)
		}
	}
	return sums
}

func TestSeparableFamiliesHaveTheirMoments(t *testing.T) {
	for _, family := range []struct {
		draw func(random) known.Target
		grid axis
	}{
		{changePoint, axis{0.1, 1.5, 30, 2500}},
		{unknownPeriod, axis{1, 2, 5, 2500}},
		{weakInstruments, axis{0.1, 1, 300, 1000}},
	} {
		r := random{testkit.Rand(3)}
		for checked := 0; checked < 2; {
			target := family.draw(r)
			if target.Dim() > 7 {
				continue
			}
			assertMoments(t, sliceBySlice(t, target, family.grid), target.Mean, target.SD, target.Name)
			checked++
		}
	}
}

func TestSpikeAndSlabHasItsMoments(t *testing.T) {
	r := random{testkit.Rand(4)}
	for _, sizes := range [][]int{{1}, {2}, {3}, {1, 1}} {
		prior := r.selection()
		var blocks []known.Target
		for _, size := range sizes {
			blocks = append(blocks, prior.block(r, size))
		}
		target := joined("", blocks)
		var sums tally
		each(slices.Repeat([]axis{{0, 0.6, 20, 64}}, target.Dim()), func(x []float64, volume float64) {
			sums.add(math.Exp(target.LogProb(x))*volume, x...)
		})
		assertMoments(t, sums, target.Mean, target.SD, "")
	}
}

// overLine passes see a grid over one line of losses, in the natural parameter mean/sd² and the
// log sd. The other coordinates stay at 0.
func overLine(target kernel.Target, line int, see func(x []float64, weight float64)) {
	x := make([]float64, target.Dim())
	level := target.LogProb(x)
	each([]axis{{0, 2, 30, 150}, {0, 0.5, 5, 150}}, func(at []float64, volume float64) {
		variance := math.Exp(2 * at[1])
		x[2*line], x[2*line+1] = at[0]*variance, at[1]
		see(x, math.Exp(target.LogProb(x)-level)*variance*volume)
	})
}

func TestTruncatedLossesHaveTheirMoments(t *testing.T) {
	r := random{testkit.Rand(5)}
	for plain, derived := 0, 0; plain < 2 || derived < 2; {
		c, err := truncatedLosses(r)
		require.NoError(t, err)
		lines := c.Target.Dim() / 2
		if lines > 3 {
			continue
		}
		h, reports := c.Target.(interface{ Constrain(dst, x []float64) })
		if !reports {
			plain++
			for line := range lines {
				var sums tally
				overLine(c.Target, line, func(x []float64, weight float64) { sums.add(weight, x[2*line:][:2]...) })
				assertMoments(t, sums, c.Mean[2*line:][:2], c.SD[2*line:][:2], c.Note)
			}
			continue
		}
		derived++
		// The report is a sum over independent lines, so their departures from one point add up.
		origin, value := make([]float64, 1), make([]float64, 1)
		h.Constrain(origin, make([]float64, 2*lines))
		mean, sd := origin[0], 0.0
		for line := range lines {
			var sums tally
			overLine(c.Target, line, func(x []float64, weight float64) {
				h.Constrain(value, x)
				sums.add(weight, value[0]-origin[0])
			})
			mean += sums.mean()[0]
			sd = math.Hypot(sd, sums.sd()[0])
		}
		assert.InDelta(t, mean, c.Mean[0], 2e-4*sd, c.Note)
		assert.InEpsilon(t, sd, c.SD[0], 2e-4, c.Note)
	}
}

func TestLogNormalCDFIsContinuousWhereItSwitches(t *testing.T) {
	assert.InDelta(t, logNormalCDF(-30), logNormalCDF(-30+1e-12), 1e-9)
}

func TestBlindGradientsMatchDifferences(t *testing.T) {
	r := random{testkit.Rand(6)}
	for _, family := range All()[len(All())-5:] {
		for seed, checked := uint64(0), 0; checked < 3; seed++ {
			c, err := family.Draw(seed)
			require.NoError(t, err)
			target, told := c.Target.(kernel.GradientTarget)
			if !told {
				continue
			}
			x, grad := r.normals(target.Dim()), make([]float64, target.Dim())
			assert.Equal(t, target.LogProb(x), target.LogProbGrad(grad, x), c.Note)
			for i, want := range fd.Gradient(nil, target.LogProb, x, &fd.Settings{Formula: fd.Central, Step: 1e-6}) {
				assert.InDelta(t, want, grad[i], 1e-5*(1+math.Abs(want)), c.Note)
			}
			checked++
		}
	}
}
