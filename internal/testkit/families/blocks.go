package families

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit/known"
)

// joined returns the product of independent blocks.
func joined(name string, blocks []known.Target) known.Target {
	t := known.Target{Name: name}
	for _, block := range blocks {
		t.Mean = append(t.Mean, block.Mean...)
		t.SD = append(t.SD, block.SD...)
	}
	t.Density = func(grad, x []float64) (sum float64) {
		for _, block := range blocks {
			var own []float64
			if grad != nil {
				own, grad = grad[:block.Dim()], grad[block.Dim():]
			}
			sum += block.Density(own, x[:block.Dim()])
			x = x[block.Dim():]
		}
		return sum
	}
	return t
}

// spikeAndSlab is a regression that selects among predictors. These come in correlated blocks,
// within which they compete to explain an effect.
func spikeAndSlab(r random) known.Target {
	dim, prior := r.dim(), r.selection()
	var blocks []known.Target
	for dim > 0 {
		size := min(dim, 1+r.IntN(4))
		blocks = append(blocks, prior.block(r, size))
		dim -= size
	}
	return joined(fmt.Sprintf("%d blocks, spike %.2g, slab %.2g with chance %.2g", len(blocks), prior.spike, prior.slab, prior.chance), blocks)
}

// selection is the prior of a coefficient: two sds, in its standard errors, and the slab's chance.
type selection struct{ spike, slab, chance float64 }

func (r random) selection() selection {
	return selection{r.logUniform(0.1, 0.7), r.logUniform(3, 15), r.logUniform(0.05, 0.5)}
}

// block returns the posterior of equally correlated predictors. Half the time the first has an effect.
func (s selection) block(r random, size int) known.Target {
	correlation, shared, effect := r.uniform(0.2, 0.95), r.NormFloat64(), 0.0
	if r.oneIn(2) {
		effect = r.sign() * r.uniform(2, 6)
	}
	// The score is X'y, whose noise has the covariance X'X.
	score := r.normals(size)
	floats.Scale(math.Sqrt(1-correlation), score)
	floats.AddConst(math.Sqrt(correlation)*shared+correlation*effect, score)
	score[0] += (1 - correlation) * effect

	var t known.Target
	t.Mean, t.SD = s.enumerate(correlation, score)
	prior := bell(1-s.chance, 0, s.spike).plus(bell(s.chance, 0, s.slab))
	t.Density = func(grad, x []float64) (sum float64) {
		total := floats.Sum(x)
		for i, b := range x {
			logPrior, slope := prior(b)
			fitted := correlation*total + (1-correlation)*b
			sum += logPrior + b*(score[i]-fitted/2)
			if grad != nil {
				grad[i] = slope + score[i] - fitted
			}
		}
		return sum
	}
	return t
}

// enumerate returns the moments of a block, which is normal given the choice of spike or slab for each.
func (s selection) enumerate(correlation float64, score []float64) (mean, sd []float64) {
	parts := make([]component, 1<<len(score))
	precision := mat.NewSymDense(len(score), nil)
	for included := range parts {
		for i := range score {
			chance, scale := 1-s.chance, s.spike
			if included>>i&1 == 1 {
				chance, scale = s.chance, s.slab
			}
			parts[included].logWeight += math.Log(chance / scale)
			for j := range i {
				precision.SetSym(i, j, correlation)
			}
			precision.SetSym(i, i, 1+1/(scale*scale))
		}
		parts[included].extend(invert(precision), score)
	}
	return mix(parts)
}

// truncatedLosses is lognormal losses in some lines of business, recorded only above a threshold.
// An ever lower mean with an ever larger sd fits nearly as well, which leaves a thin, curved ridge.
// One time in three it reports just the share of losses that go unrecorded, averaged over the lines.
func truncatedLosses(r random) (Case, error) {
	lines, vague := int(r.logUniform(1, 6)), r.logUniform(2, 15)
	var blocks []known.Target
	var share, variance float64
	for range lines {
		l := r.losses(vague)
		mean, sd := l.moments()
		blocks = append(blocks, known.Target{Mean: mean[:2], SD: sd[:2], Density: l.density})
		share += mean[2]
		variance += sd[2] * sd[2]
	}
	c := r.offer(joined(fmt.Sprintf("%d lines, prior sd %.3g", lines, vague), blocks))
	if !r.oneIn(3) {
		return c, nil
	}
	c.Target = report(func(x []float64) (sum float64) {
		for i := range lines {
			sum += unrecorded(x[2*i:])
		}
		return sum / float64(lines)
	}).on(c.Target)
	c.Mean = []float64{share / float64(lines)}
	c.SD = []float64{math.Sqrt(variance) / float64(lines)}
	c.Note += ", share unrecorded"
	return c, nil
}

// losses sums up normal values that are seen only above 0. The coordinates are their mean, with
// the prior N(0, vague), and their log sd, with the prior N(0, 1).
type losses struct{ count, average, variance, vague float64 }

func (r random) losses(vague float64) losses {
	count, center := int(r.logUniform(30, 300)), r.uniform(0.4, 2)
	var seen []float64
	for len(seen) < count {
		y := center + r.NormFloat64()
		if y > 0 {
			seen = append(seen, y)
		}
	}
	average, variance := stat.PopMeanVariance(seen, nil)
	return losses{float64(count), average, variance, vague}
}

func unrecorded(x []float64) float64 { return distuv.UnitNormal.CDF(-x[0] * math.Exp(-x[1])) }

func (l losses) density(grad, x []float64) float64 {
	center, logSD := x[0], x[1]
	sd := math.Exp(logSD)
	z, off := center/sd, (l.average-center)/sd
	squares := off*off + l.variance/(sd*sd)
	logSeen := logNormalCDF(z)
	if grad != nil {
		hazard := math.Exp(distuv.UnitNormal.LogProb(z) - logSeen)
		grad[0] = l.count*(off-hazard)/sd - center/(l.vague*l.vague)
		grad[1] = l.count*(squares-1+hazard*z) - logSD
	}
	logPrior := -(center*center/(l.vague*l.vague) + logSD*logSD) / 2
	return logPrior - l.count*(squares/2+logSD+logSeen)
}

// logNormalCDF turns to the asymptotic series before the probability underflows.
func logNormalCDF(z float64) float64 {
	if z > -30 {
		return math.Log(math.Erfc(-z/math.Sqrt2) / 2)
	}
	w := 1 / (z * z)
	return distuv.UnitNormal.LogProb(z) - math.Log(-z) + math.Log1p(-w*(1-3*w*(1-5*w*(1-7*w))))
}

// moments returns those of the two coordinates and of the unrecorded share. The grid follows the
// ridge, on which the values are nearly exponential with the rate −mean/sd².
func (l losses) moments() (mean, sd []float64) {
	start := math.Log(l.variance) / 2
	level := l.density(nil, []float64{l.average, start})
	var sums tally
	x := make([]float64, 2)
	each([]axis{{start, 0.4, 6, 140}, {0, 6, 60, 120}}, func(at []float64, volume float64) {
		variance := math.Exp(2 * at[0])
		drop := variance / l.average
		width := math.Sqrt((variance + drop*drop) / l.count)
		x[0], x[1] = l.average-drop+width*at[1], at[0]
		sums.add(math.Exp(l.density(nil, x)-level)*width*volume, x[0], x[1], unrecorded(x))
	})
	return sums.mean(), sums.sd()
}
