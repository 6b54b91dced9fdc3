package mixed

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// Rows is what a chart needs of a model only while it is made.
type Rows struct {
	// Start is a first guess at the log of each standard deviation.
	Start []float64
	// EachBlock visits the coefficients' columns, a block of rows at a time.
	EachBlock func(visit func(columns [][]float64, start int))
	// Working returns a row's information about its linear predictor eta, which is
	// positive, and the slope of its log likelihood, both times sigma². It reads the
	// family's parameters in x.
	Working func(row int, eta float64, x []float64) (weight, slope float64)
	// NormalPrior returns a normal that stands for the prior of coefficient j near beta.
	NormalPrior func(j int, beta float64) (mean, precision float64)
}

// New returns the chart of a regression. It takes over the layout.
func New(l *Layout, r Regression, p Posterior, rows Rows) *Chart {
	f := frame{Regression: r, nests: l.nests, rows: len(l.Index[0]), sites: l.Sites, leaves: l.size, firstEffect: []int{0}}
	f.number(l.terms)
	return f.choose(l.terms, p, func(bases []basis) *Chart { return f.fit(l, p, rows, bases) })
}

func (c *frame) fit(l *Layout, p Posterior, rows Rows, bases []basis) *Chart {
	chart := &Chart{frame: *c, bases: bases}
	chart.scratch.New = func() any { return chart.newWork() }
	f := &fitter{
		Chart: chart, posterior: p, layout: l, data: rows, overlaps: l.overlaps(),
		w: chart.newWork(), eta: zeros(c.rows), variance: zeros(c.rows),
	}
	chart.marginal = f.standardize()
	chart.guess = zeros(c.parameters - c.Coefficients)
	chart.marginal.inverse(f.w, chart.guess, f.start())
	return chart
}

// number lays out the coordinates.
func (c *frame) number(terms []Term) {
	sd := c.Coefficients + c.Own
	c.parameters = sd
	for _, t := range terms {
		c.parameters += len(t.Columns)
	}
	for k, t := range terms {
		q := len(t.Columns)
		c.covariances = append(c.covariances, newCovariance(q, sd, c.parameters, c.Concentration[k]))
		c.firstEffect = append(c.firstEffect, c.firstEffect[k]+q*t.Levels)
		sd, c.parameters = sd+q, c.parameters+q*(q-1)/2
	}
	last, collapsed := c.nests[len(c.nests)-1].steps, 0
	for j := len(last) - 1; j >= 0 && collapsed < c.Collapse; j-- {
		if last[j].u = -1; last[j].effect == 0 {
			collapsed++
		}
	}
	c.dim = c.parameters
	for _, n := range c.nests {
		for j := range n.steps {
			if s := &n.steps[j]; s.u == 0 {
				s.u, c.dim = c.dim, c.dim+len(s.parent)
			}
		}
	}
}

// fitter finds where to freeze a chart. It alternates between the normal approximation,
// given the variance parameters, and the best of those, given the approximation.
type fitter struct {
	*Chart
	posterior     Posterior
	layout        *Layout
	data          Rows
	overlaps      []*overlap
	w             *work     // holds the parameters so far
	eta, variance []float64 // of each row's linear predictor
}

// standardize returns the map of the parameters after the coefficients.
func (f *fitter) standardize() *marginal {
	top := f.climb(f.start())
	var ridges []*ridge
	for _, b := range f.bases {
		if b.anchor < 0 {
			continue
		}
		lead := b.anchor - f.Coefficients
		stations := newTrail(top, lead)
		// The approximations should be frozen in the heavier of two modes.
		best := stations.heaviest()
		if elsewhere := math.Abs(best.t-top.x[lead]) > 3*math.Sqrt(top.covariance[lead][lead]); elsewhere && ridges == nil {
			start := slices.Clone(best.x)
			start[lead] = best.t
			top = f.climb(start)
			stations = newTrail(top, lead)
		}
		if r := stations.ridge(lead); r != nil {
			ridges, top = append(ridges, r), stations.heaviest().peak
		}
	}
	return newMarginal(top, ridges)
}

// climb returns the peak of the parameters after the coefficients, in the chart's bases.
func (f *fitter) climb(x []float64) *peak {
	const maxRounds, settled = 12, 0.02
	objective := f.objective()
	var top *peak
	for range maxRounds {
		copy(f.w.x[f.Coefficients:], x)
		f.rebase(f.w)
		f.approximate()
		top = newPeak(objective, x)
		gain := top.climb()
		copy(x, top.x)
		if !(gain > settled) {
			break
		}
	}
	return top
}

// start returns a first guess at those parameters. A term in another basis starts with
// independent effects of its orthogonal columns.
func (f *fitter) start() []float64 {
	x := zeros(f.parameters)
	copy(x[f.Coefficients+f.Own:], f.data.Start)
	for _, from := range f.newBases(f.layout.terms, orthogonal) {
		k := slices.IndexFunc(f.bases, func(b basis) bool { return b.sd == from.sd })
		if k < 0 {
			continue
		}
		for j := 1; j < from.size; j++ {
			x[from.sd+j] = -1
		}
		from.forward(&f.w.bases[k], x)
		f.bases[k].inverse(&f.w.bases[k], x)
	}
	return x[f.Coefficients:]
}

// objective returns about the log density of the parameters after the coefficients: its
// mean over two opposite points that are typical of a standard normal in the other
// coordinates. At zero, the effects would fit the rows too well.
func (f *fitter) objective() density {
	signs, u, all := zeros(f.dim), zeros(f.dim), zeros(f.dim)
	bits := rand.NewPCG(1, 1)
	for i := range signs {
		signs[i] = float64(bits.Uint64()>>63)*2 - 1
	}
	return func(grad, x []float64) (mean float64) {
		clear(grad)
		for _, side := range []float64{1, -1} {
			clear(u)
			add(u, side, signs)
			copy(u[f.Coefficients:], x)
			mean += f.LogProb(f.posterior, all, u) / 2
			add(grad, 0.5, all[f.Coefficients:])
		}
		if math.IsNaN(mean + 0*dot(grad, grad)) {
			clear(grad)
			return math.Inf(-1)
		}
		return mean
	}
}

// approximate sets the quadratic and all that rests on it, by reweighted least squares.
func (f *fitter) approximate() {
	const maxSteps, settled = 12, 0.02
	w, p := f.w, f.Coefficients
	f.setLoads(w)
	for range maxSteps {
		if !f.Gaussian || f.quadratic == nil {
			f.expand()
		}
		message, response, covariances := newMessage(w, f.nests, f.quadratic, f.overlaps)
		mean, precision := zeros(p), zeros(p)
		for j := range p {
			mean[j], precision[j] = f.data.NormalPrior(j, w.x[j])
		}
		f.message = message
		if p > 0 {
			f.setCoefficients(newNormal(w, f.quadratic, response, mean, precision))
		}
		if f.Gaussian || !(f.moveRows(response, covariances) > settled) {
			return
		}
	}
}

func (f *fitter) setCoefficients(n normal) {
	copy(f.w.x, n.mean)
	if f.FewRows {
		if c := newPinned(f.w, f.nests, n); c != nil {
			f.coefficients = c
			return
		}
	}
	f.coefficients = newCoefficients(f.w, f.nests, n)
}

const (
	// A row without information would have an infinite response. An outlier's observed
	// information may be negative, so it keeps a part of the expected.
	minWeight, minObserved = 1e-10, 0.1
	// Over a smaller distance, a difference of slopes is mostly rounding.
	minNode = 1e-6
	// An expansion says little of linear predictors further away, or with a larger variance.
	maxMove, maxVariance = 1.5, 8
)

// expand sets the quadratic. It averages each row's slope and curvature over the row's
// uncertainty, by Gauss-Hermite quadrature, and so aims at the posterior's mean and
// variance and not at its mode.
func (f *fitter) expand() {
	weights, y := zeros(f.rows), zeros(f.rows)
	for i, eta := range f.eta {
		weight, slope := f.data.Working(i, eta, f.w.x)
		if node := math.Sqrt(3 * f.variance[i]); node > minNode {
			_, low := f.data.Working(i, eta-node, f.w.x)
			_, high := f.data.Working(i, eta+node, f.w.x)
			weight, slope = max((low-high)/(2*node), minObserved*weight), (low+4*slope+high)/6
		}
		weights[i] = max(weight, minWeight)
		y[i] = eta + slope/weights[i]
	}
	f.quadratic = f.layout.newQuadratic(f.data, f.Coefficients, f.overlaps, weights, y)
}

// moveRows takes each row's mean and variance towards those of the approximation, and
// returns the root mean square of the means' moves, or a tenth of the largest if that is more.
func (f *fitter) moveRows(r response, covariances [][]float64) float64 {
	beta, v := f.w.x[:f.Coefficients], slices.Clone(r.effects[f.Coefficients])
	for j, b := range beta {
		vec.AddScaled(v, v, b, r.effects[j])
	}
	eta, variance := zeros(f.rows), zeros(f.rows)
	f.data.EachBlock(func(columns [][]float64, start int) {
		for j, x := range columns {
			vec.AddScaled(eta[start:][:len(x)], eta[start:], beta[j], x)
		}
	})
	for k, rows := range f.layout.rows {
		d, leaves, v := len(rows.columns), f.nests[k].leaves, f.nests[k].part(v)
		for j, a := range rows.columns {
			for i, leaf := range rows.leaf {
				eta[i] += a.at(i) * v[j*leaves+int(leaf)]
				for l, b := range rows.columns {
					variance[i] += a.at(i) * b.at(i) * covariances[k][(j*d+l)*leaves+int(leaf)]
				}
			}
		}
	}
	var squares, largest float64
	for i := range eta {
		move := max(-maxMove, min(eta[i]-f.eta[i], maxMove))
		f.eta[i] += move
		f.variance[i] = (f.variance[i] + min(variance[i]*f.w.sigma*f.w.sigma, maxVariance)) / 2
		squares, largest = squares+move*move, max(largest, math.Abs(move))
	}
	return max(math.Sqrt(squares/float64(f.rows)), largest/10)
}
