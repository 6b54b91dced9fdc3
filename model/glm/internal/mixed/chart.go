package mixed

import (
	"math"
	"slices"
	"sync"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// Posterior is a regression's density. Its parameters x are the coefficients, the family's
// own, the log of each standard deviation, term by term, and last the correlations.
type Posterior interface {
	// LogLikelihood takes the effects of the sites. Unless grad is nil, it writes the
	// derivatives for the coefficients and the family's parameters there, and those
	// for the effects into slopes.
	LogLikelihood(grad, slopes, x, effects []float64) float64
	// LogPrior returns the log density of all parameters but the correlations, and
	// adds its gradient to grad unless that is nil.
	LogPrior(grad, x []float64) float64
}

// Regression is what a chart keeps of a model.
type Regression struct {
	Coefficients, Own int // how many of each
	// Concentration is that of each term's LKJ prior on its correlations.
	Concentration []float64

	// Noise times the first of the family's parameters is log sigma, where each row's
	// information goes as 1/sigma². It is 0 if there is no such thing.
	Noise float64
	// Gaussian says that the log likelihood is -Σ (residual/sigma)²/2 - Count log sigma.
	Gaussian bool
	Count    float64
	// FewRows says that the coefficients leave too few rows to pin sigma down.
	FewRows bool
	// Collapse is the most terms that may be integrated out. It must be 0 unless Gaussian.
	Collapse int
}

// Chart gives a regression nearly standard normal coordinates: one for each
// parameter, and then one for each effect that is not integrated out. It never changes,
// is safe for concurrent use, and does not allocate.
type Chart struct {
	frame
	quadratic *quadratic
	message   message
	// Where these are nil, the coordinates pass unchanged.
	marginal     *marginal
	bases        []basis
	coefficients coefficientMap

	guess      []float64 // see Guess
	orthogonal *Chart    // see Orthogonal
	scratch    sync.Pool
}

// frame is the part of a chart that follows from the formula and the groups alone.
type frame struct {
	Regression
	parameters, dim, rows, sites int
	leaves                       int // the length of a vector over those of all nests
	covariances                  []covariance
	nests                        []*nest
	firstEffect                  []int // of each term, and then their number
}

// work is the state of one evaluation.
type work struct {
	sigma          float64
	x              []float64 // the plain coordinates of the parameters
	slope, curve   []float64 // see marginal
	ridges         []ridgeWork
	spread, scaled []float64 // see coefficients
	turned         []float64 // see pinned
	dBeta          []float64
	covariances    []covarianceWork
	bases          []basisWork
	nests          [][]stepWork

	h, dh, v, dv, linked, dLinked []float64 // over the leaves
	effects, slopes               []float64 // over the sites
}

func (c *Chart) newWork() *work {
	n, p, size := c.parameters, c.Coefficients, c.leaves
	w := &work{
		x: zeros(n), slope: zeros(n - p), curve: zeros(n - p), spread: zeros(p), scaled: zeros(p), turned: zeros(p), dBeta: zeros(p),
		h: zeros(size), dh: zeros(size), v: zeros(size), dv: zeros(size), linked: zeros(size), dLinked: zeros(size),
		effects: zeros(c.sites), slopes: zeros(c.sites),
	}
	for k := range c.covariances {
		w.covariances = append(w.covariances, c.covariances[k].newWork())
	}
	for k := range c.bases {
		w.bases = append(w.bases, c.bases[k].newWork())
		w.ridges = append(w.ridges, newRidgeWork(n-p)) // each basis has at most one
	}
	for _, nest := range c.nests {
		w.nests = append(w.nests, nest.newWork(w))
	}
	return w
}

// Dim returns the number of coordinates.
func (c *Chart) Dim() int { return c.dim }

// maxLog bounds the parameters after the coefficients: the fourth powers of scales must be finite.
const maxLog = 150

// LogProb returns the log density at u, and writes its gradient unless grad is nil. It
// counts the normalized priors of the correlations and the effects, but leaves out
// log(2π)/2 for each coordinate of an effect. The priors of p need not be those of the fit.
func (c *Chart) LogProb(p Posterior, grad, u []float64) float64 {
	w := c.scratch.Get().(*work)
	defer c.scratch.Put(w)
	sum, logPrior := c.setParameters(w, u)
	sum += logPrior
	if slices.ContainsFunc(w.x[c.Coefficients:], func(v float64) bool { return math.Abs(v) > maxLog }) {
		clear(grad)
		return math.Inf(-1)
	}
	for k, n := range c.nests {
		c.setNest(w, k, u)
		sum += n.logProb(w.nests[k], w.sigma)
	}
	if grad != nil {
		clear(grad[:c.parameters])
	}
	sum += c.logLikelihood(p, w, grad)
	sum += p.LogPrior(grad, w.x)
	if grad != nil {
		c.backward(w, grad, u)
	}
	if math.IsNaN(sum) && !slices.ContainsFunc(u, math.IsNaN) {
		return math.Inf(-1) // overflow, far out in the tails
	}
	return sum
}

// setParameters sets w.x. It returns the log Jacobian of that, and what setLoads does.
func (c *Chart) setParameters(w *work, u []float64) (logDet, logPrior float64) {
	p := c.Coefficients
	copy(w.x, u)
	if c.marginal != nil {
		logDet = c.marginal.forward(w, w.x[p:], u[p:])
	}
	logDet += c.rebase(w)
	logPrior = c.setLoads(w)
	if c.coefficients != nil {
		logDet += c.coefficients.forward(w, w.x[:p], u)
	}
	return logDet, logPrior
}

// rebase takes w.x from the chart's bases to the terms' own, and returns the log Jacobian.
func (c *Chart) rebase(w *work) (logDet float64) {
	for k := range c.bases {
		logDet += c.bases[k].forward(&w.bases[k], w.x)
	}
	return logDet
}

// setLoads sets what follows from the part of w.x after the coefficients, and returns the
// log prior density of the correlations.
func (c *Chart) setLoads(w *work) (sum float64) {
	p := c.Coefficients
	w.sigma = math.Exp(c.Noise * w.x[p])
	for k := range c.covariances {
		sum += c.covariances[k].forward(&w.covariances[k], w.x)
	}
	for k, n := range c.nests {
		for j, s := range n.steps {
			for i, place := range s.places {
				w.nests[k][j+1].load[place] = w.covariances[s.term].factor[i*len(s.places)+s.effect] / w.sigma
			}
		}
	}
	return sum
}

// setNest sets the effects of nest k, given the parameters and the nests before it.
func (c *Chart) setNest(w *work, k int, u []float64) {
	n, m := c.nests[k], &c.message
	h, linked := n.part(w.h), n.part(w.linked)
	clear(linked)
	c.quadratic.links[k].addMul(linked, w.v)
	vec.Mul(h, linked, n.part(m.share))
	vec.AddScaled(h, n.part(m.base), -1, h)
	for j, slope := range m.slope {
		vec.AddScaled(h, h, w.x[j], n.part(slope))
	}
	n.forward(w.nests[k], m.info[k], u, w.sigma)
}

// logLikelihood also writes, unless grad is nil, its derivatives there and into w.dv and w.dLinked.
func (c *Chart) logLikelihood(posterior Posterior, w *work, grad []float64) float64 {
	if p := c.Coefficients; c.Gaussian {
		if squares, sound := c.quadratic.sum(w, w.dBeta, w.x[:p], c.nests); sound {
			precision, rows := 1/(w.sigma*w.sigma), c.Count
			if grad != nil {
				add(grad[:p], precision, w.dBeta)
				grad[p] = precision*squares - rows
				clear(w.dLinked)
				vec.AddScaled(w.dv, w.dLinked, precision, w.dv)
				vec.AddScaled(w.dLinked, w.dLinked, -precision, w.v)
			}
			return -precision*squares/2 - rows*w.x[p]
		}
	}
	for _, n := range c.nests {
		n.sites.forward(w.effects, n.part(w.v), n.leaves)
	}
	sum := posterior.LogLikelihood(grad, w.slopes, w.x, w.effects)
	if grad != nil {
		clear(w.dLinked)
		for _, n := range c.nests {
			n.sites.backward(n.part(w.dv), w.slopes, n.leaves)
		}
	}
	return sum
}

// backward turns the derivatives of the likelihood and the prior into the gradient.
func (c *Chart) backward(w *work, grad, u []float64) {
	p, m := c.Coefficients, &c.message
	var dLogSigma float64
	for k := len(c.nests) - 1; k >= 0; k-- {
		n := c.nests[k]
		dLogSigma += n.backward(w.nests[k], grad, u, w.sigma)
		dh, dLinked := n.part(w.dh), n.part(w.dLinked)
		for j, slope := range m.slope {
			grad[j] += vec.Dot(dh, n.part(slope))
		}
		vec.Mul(dh, dh, n.part(m.share))
		vec.AddScaled(dLinked, dLinked, -1, dh)
		c.quadratic.back[k].addMul(w.dv, dLinked)
	}
	if c.coefficients != nil {
		dLogSigma += c.coefficients.backward(w, grad[:p], u)
	}

	for k, n := range c.nests {
		for j, s := range n.steps {
			step := &w.nests[k][j+1]
			dLogSigma -= dot(step.dLoad, step.load)
			for i, place := range s.places {
				w.covariances[s.term].dFactor[i*len(s.places)+s.effect] = step.dLoad[place] / w.sigma
			}
		}
	}
	grad[p] += c.Noise * dLogSigma
	for k := range c.covariances {
		c.covariances[k].backward(&w.covariances[k], grad)
	}
	for k := range c.bases {
		c.bases[k].backward(&w.bases[k], grad)
	}
	if c.marginal != nil {
		c.marginal.backward(w, grad[p:c.parameters])
	}
}
