package families

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/model"
)

// saturatingCurve is a few points of a curve that rises to a limit or decays to 0, under a vague
// prior on the log of its rate. Any large rate fits about equally ill, which leaves a plateau.
// Half the time the curve's height is unknown too.
func saturatingCurve(r random) (Case, error) {
	rate, noise, vague := r.uniform(0.3, 1), r.uniform(0.08, 0.2), r.logUniform(2, 100)
	rises, knownHeight := r.oneIn(2), r.oneIn(2)
	times, y := []float64{1, 2, 3, 4}, r.normals(4)
	if rises {
		times = []float64{1, 2, 4, 8}
	}
	for i, t := range times {
		level := math.Exp(-rate * t)
		if rises {
			level = 1 - level
		}
		y[i] = level + noise*y[i]
	}

	var b model.Builder
	logRate := b.Scalar("log rate", model.Real())
	b.Prior(logRate, model.Normal(0, vague))
	level := logRate.Exp().Mul(model.Const(times)).Neg().Exp()
	if rises {
		level = model.Const(1).Sub(level)
	}
	if !knownHeight {
		height := b.Scalar("height", model.Real())
		b.Prior(height, model.Normal(1, 0.5))
		level = level.Mul(height)
	}
	b.Observe("y", model.Const(y), model.Normal(level, noise))
	return solve(&b, fmt.Sprintf("rises %t, known height %t, noise %.2g, prior sd %.3g", rises, knownHeight, noise, vague))
}

// rows are the data of a regression on one variable.
type rows struct{ x, y []float64 }

func (r random) binaryRows(n int, intercept, slope float64) rows {
	data := rows{x: r.normals(n)}
	for _, x := range data.x {
		chance := 1 / (1 + math.Exp(-intercept-slope*x))
		data.y = append(data.y, distuv.Bernoulli{P: chance, Src: r}.Rand())
	}
	return data
}

func (r random) countRows(n int, intercept, slope float64) rows {
	data := rows{x: r.normals(n)}
	for _, x := range data.x {
		data.y = append(data.y, distuv.Poisson{Lambda: math.Exp(intercept + slope*x), Src: r}.Rand())
	}
	return data
}

func logistic(eta model.Expr) model.Distribution { return model.Bernoulli(eta.Logistic()) }

func poisson(eta model.Expr) model.Distribution { return model.Poisson(eta.Exp()) }

// regress returns the posterior of an intercept and a slope.
func regress(data rows, family func(eta model.Expr) model.Distribution, prior model.Distribution, note string) (Case, error) {
	var b model.Builder
	intercept, slope := b.Scalar("intercept", model.Real()), b.Scalar("slope", model.Real())
	b.Prior(intercept, prior)
	b.Prior(slope, prior)
	b.Observe("y", model.Const(data.y), family(intercept.Add(slope.Mul(model.Const(data.x)))))
	return solve(&b, fmt.Sprintf("%d rows, %s", len(data.x), note))
}

func smallRegression(r random) (Case, error) {
	n, intercept, slope := 30+r.IntN(70), r.uniform(-1, 1), r.uniform(-1, 1)
	if r.oneIn(2) {
		return regress(r.binaryRows(n, intercept, slope), logistic, model.Normal(0, 2.5), "logistic")
	}
	return regress(r.countRows(n, intercept, slope), poisson, model.Normal(0, 2.5), "Poisson")
}

// fewEvents is a regression with about two events, and perhaps none in one of its two arms.
func fewEvents(r random) (Case, error) {
	n, slope, vague := 15+r.IntN(30), r.uniform(-1.5, 1.5), r.logUniform(2.5, 20)
	intercept := math.Log(2 / float64(n))
	data, family, name := r.binaryRows(n, intercept, slope), logistic, "logistic"
	if r.oneIn(2) {
		data, family, name = r.countRows(n, intercept, slope), poisson, "Poisson"
	}
	if r.oneIn(2) {
		name += " on two arms"
		for i, x := range data.x {
			data.x[i] = math.Copysign(0.5, x)
		}
	}
	return regress(data, family, model.Normal(0, vague), fmt.Sprintf("%s, prior sd %.3g", name, vague))
}

// farRow is a logistic regression with one row far out, which all but forbids slopes of one sign.
func farRow(r random) (Case, error) {
	data, far := r.binaryRows(30+r.IntN(70), 0, r.uniform(0.2, 1)), r.logUniform(30, 3000)
	data.x[0], data.y[0] = far, 1
	return regress(data, logistic, model.Normal(0, 2.5), fmt.Sprintf("one at %.3g", far))
}

// outliers is a few values under a t likelihood, some of them far from the rest. Half the time
// the scale is unknown too.
func outliers(r random) (Case, error) {
	y, strays := r.normals(5+r.IntN(5)), 1+r.IntN(3)
	distance, nu, knownScale := r.uniform(5, 25), r.uniform(1, 4), r.oneIn(2)
	for i := range strays {
		y[i] += distance
	}
	var b model.Builder
	location, scale := b.Scalar("location", model.Real()), model.Const(1)
	b.Prior(location, model.Normal(0, 20))
	if !knownScale {
		logScale := b.Scalar("log scale", model.Real())
		b.Prior(logScale, model.Normal(0, 1))
		scale = logScale.Exp()
	}
	b.Observe("y", model.Const(y), model.StudentT(nu, location, scale))
	return solve(&b, fmt.Sprintf("%d of %d at %.3g, %.2g degrees of freedom, known scale %t", strays, len(y), distance, nu, knownScale))
}

// labels is a mixture of two to four clusters that lie far apart, with nothing to order its
// components. So the mean of each has an equal share of each cluster's own posterior.
func labels(r random) (Case, error) {
	clusters, apart := 2+r.IntN(3), r.uniform(12, 20)
	var y []float64
	var sums tally
	for k := range clusters {
		own := r.normals(20 + r.IntN(20))
		var alone model.Builder
		offset, sd := alone.Scalar("offset", model.Real()), alone.Scalar("sd", model.Positive())
		center := apart * float64(k)
		alone.Prior(offset, model.Normal(-center, 30))
		alone.Prior(sd, model.LogNormal(0, 0.5))
		alone.Observe("y", model.Const(own), model.Normal(offset, sd))
		c, err := solve(&alone, "")
		if err != nil {
			return Case{}, err
		}
		// Two points stand for the first two moments.
		sums.add(1, center+c.Mean[0]-c.SD[0])
		sums.add(1, center+c.Mean[0]+c.SD[0])
		for _, v := range own {
			y = append(y, center+v)
		}
	}

	var b model.Builder
	means, sds := b.Vector("mean", clusters, model.Real()), b.Vector("sd", clusters, model.Positive())
	weights := b.Vector("weight", clusters, model.Simplex())
	b.Prior(means, model.Normal(0, 30))
	b.Prior(sds, model.LogNormal(0, 0.5))
	b.Prior(weights, model.Dirichlet(slices.Repeat([]float64{3}, clusters)))
	var components []model.Distribution
	for k := range clusters {
		components = append(components, model.Normal(means.At(k), sds.At(k)))
	}
	b.Observe("y", model.Const(y), model.Mixture(weights, components...))
	target, err := b.Compile("mean")
	return Case{
		Target: target, Mean: slices.Repeat(sums.mean(), clusters), SD: slices.Repeat(sums.sd(), clusters),
		Precision: 0.1, Note: fmt.Sprintf("%d clusters", clusters),
	}, err
}
