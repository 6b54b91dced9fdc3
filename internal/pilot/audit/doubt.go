package audit

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// rare is the chance of what a trial of a few hundred draws may well not see.
	rare = 0.01

	// tailFrom is the distance beyond which a standard normal has that chance on each side.
	tailFrom = 2.33

	// A value beyond so many standard deviations counts by its pull on the mean, and no longer by
	// its square. A run that never sees it is wrong by that pull only.
	outlandish = 30
)

// Doubt is what the audit found of one quantity.
type Doubt struct {
	// Hidden is the share of its variance that lies in rare places, and that control variates would
	// not take away.
	Hidden float64

	// Draws is how many independent draws it takes to estimate its variance. No shorter run
	// can vouch for its error bars.
	Draws float64

	// Spread is a guess at its standard deviation, for use if chains see it constant. It is 0 for a true constant.
	Spread float64

	variance float64
}

// finding is the Doubt along one path, with a Hidden for each kind of control variate.
type finding struct{ stein, momentum, draws, spread, variance float64 }

func (f finding) or(g finding) finding {
	return finding{max(f.stein, g.stein), max(f.momentum, g.momentum), max(f.draws, g.draws), max(f.spread, g.spread), max(f.variance, g.variance)}
}

// reading is a profile in standard units, ready to judge each quantity.
type reading struct {
	profile
	weights, z []float64

	// stein and momentum are what each kind of control variate leaves of z in rare places.
	stein, momentum float64

	// bulk fits a quadratic in z to values at the nodes, as a trial that saw no tail would.
	bulk        *pilot.Regression
	powers      pilot.Rows
	bulkWeights []float64
}

func (p profile) read() *reading {
	r := &reading{profile: p, weights: p.weights(), powers: make(pilot.Rows, 3)}
	mean, sd := p.moments()
	for i, n := range p.nodes {
		z := (n.position - mean) / sd
		r.z = append(r.z, z)
		weight := math.Sqrt(r.weights[i])
		if math.Abs(z) > tailFrom {
			weight = 0
		}
		r.bulkWeights = append(r.bulkWeights, weight)
		for k, power := range []float64{1, z, z * z} {
			r.powers[k] = append(r.powers[k], power)
		}
	}
	r.bulk = pilot.NewRegression(r.powers.Map(len(r.z), func(dst, row []float64) { vec.Mul(dst, row, r.bulkWeights) }))
	r.momentum = r.unlikeNormal(sd)
	if !p.Radial() {
		r.stein = r.rareScore(mean, sd)
	}
	return r
}

// size returns the square of a value in standard units, or less if it is outlandish.
func size(z float64) float64 { return math.Abs(z) * min(math.Abs(z), outlandish) }

// unlikeNormal returns the variance that the tails have, or lack, beside a normal's. There the
// state is not close to the momentum.
func (r *reading) unlikeNormal(sd float64) (sum float64) {
	for i, width := range r.widths() {
		z := r.z[i]
		if math.Abs(z) > tailFrom {
			sum += math.Abs(r.weights[i]-distuv.UnitNormal.Prob(z)*width/sd) * size(z)
		}
	}
	return sum
}

// rareScore returns the variance of the rare values of z + ∂ log π/∂z, on whose mean Stein's identity
// rests. At a cliff they are huge.
func (r *reading) rareScore(mean, sd float64) float64 {
	var masses, scores []float64
	var atWalls float64 // there the score is infinite, and its pull is the density
	for _, c := range r.cells() {
		if c.walled {
			atWalls += outlandish * 2 * c.mass * sd / (c.to - c.from)
		}
		masses = append(masses, c.mass)
		scores = append(scores, (c.middle()-mean)/sd+c.slope*sd)
	}
	return atWalls + rareVariance(masses, scores)
}

// rareVariance returns the part of the mean square that the largest values give, up to a
// total chance of rare. It overwrites the values.
func rareVariance(chances, values []float64) (sum float64) {
	for i, v := range values {
		values[i] = size(v)
	}
	for left := rare; left > 0; {
		i := floats.MaxIdx(values)
		if !(values[i] > 0) {
			break
		}
		sum += min(chances[i], left) * values[i]
		left -= chances[i]
		values[i] = 0
	}
	return sum
}

// wholeSpread returns the standard deviation of a quantity whose bulk has a given one, with the rare values
// that it has along a path. It overwrites the values.
func wholeSpread(chances, values []float64, bulk float64) float64 {
	mean, sd := stat.PopMeanStdDev(values, chances)
	if !(sd < 10*bulk) { // the bulk adds nothing
		return sd
	}
	floats.AddConst(-mean, values)
	floats.Scale(1/bulk, values)
	return max(sd, bulk*math.Sqrt(1+rareVariance(chances, values)))
}

// judge returns the finding for quantity c, whose standard deviation the chains put at spread. The run is
// to estimate its variance to the given relative error.
func (r *reading) judge(c int, spread, tolerance float64) (f finding) {
	values := r.valuesOf(c, r.weights)
	low, high := floats.Min(values), floats.Max(values)
	if high-low <= rounding*max(math.Abs(low), math.Abs(high)) {
		return f
	}
	mean, sd := stat.PopMeanStdDev(values, r.weights)
	unit := max(sd, spread)
	if !is.Positive(unit) {
		return finding{draws: math.Inf(1), spread: high - low}
	}
	floats.AddConst(-mean, values)
	floats.Scale(1/unit, values)
	f.draws, f.spread, f.variance = drawsFor(r.weights, values, tolerance), high-low, sd*sd

	// The position explains a quadratic, which is as sound as its own control. The rest has none.
	curve := r.bulk.Fit(floats.MulTo(make([]float64, len(values)), values, r.bulkWeights))
	floats.Sub(values, r.powers.Combine(curve))
	unexplained, loading := rareVariance(r.weights, values), min(1, curve[1]*curve[1])
	f.stein = unexplained + loading*r.stein
	f.momentum = unexplained + loading*r.momentum
	return f
}

// valuesOf returns quantity c at each node. Where it has no finite value it gets that of the
// likeliest node, and a replica that goes there reports it.
func (p profile) valuesOf(c int, weights []float64) []float64 {
	values, likeliest := make([]float64, len(p.nodes)), p.nodes[floats.MaxIdx(weights)]
	if !likeliest.positive() {
		return values
	}
	usual := likeliest.values[c]
	for i, n := range p.nodes {
		values[i] = usual
		if n.positive() && math.Abs(n.values[c]) < 1e100 {
			values[i] = n.values[c]
		}
	}
	if !is.AllFinite(values) {
		clear(values)
	}
	return values
}

// drawsFor returns how many independent draws estimate the variance of standardized values to a
// relative error. A square y that n draws see often adds y²/n to the squared error. One that they
// miss takes all its share, which is counted as tolerance·y. So the answer is finite even
// where the kurtosis is not.
func drawsFor(chances, values []float64, tolerance float64) float64 {
	const commonSquare = 3 // any trial sees what lies within, and sizes the run for it
	squaredError := func(n float64) (sum float64) {
		for i, v := range values {
			y := max(0, v*v-commonSquare)
			sum += chances[i] * y * min(y/n, tolerance)
		}
		return sum
	}
	n := 1 / (tolerance * tolerance)
	for squaredError(n) > tolerance*tolerance {
		n *= 1.25
	}
	return n
}
