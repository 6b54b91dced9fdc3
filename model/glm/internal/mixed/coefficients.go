package mixed

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// coefficientMap standardizes the coefficients, with the effects integrated out, given the loads and sigma.
type coefficientMap interface {
	// forward sets beta, and returns the log Jacobian.
	forward(w *work, beta, u []float64) (logDet float64)
	// backward follows forward. It turns the derivatives for beta into those for u, adds to
	// each dLoad, and returns the derivative for log sigma.
	backward(w *work, grad, u []float64) (dLogSigma float64)
	// standardize follows forward, and sets the u that gives beta.
	standardize(w *work, u, beta []float64)
}

// coefficients is the usual coefficientMap:
//
//	beta = mean + L⁻ᵀ (spread ∘ u),
//
// where L Lᵀ is their precision at the fit, and spread² is as in type variances. Without the
// spread, the intercept and whatever else is constant within groups would make a funnel with
// the groups' standard deviation.
type coefficients struct {
	variances
	mean            []float64
	factor, inverse *vec.Lower // L
	logDet          float64    // of the inverse
}

func newCoefficients(w *work, nests []*nest, n normal) *coefficients {
	p := len(n.mean)
	return &coefficients{
		variances: newVariances(w, nests, n, n.directions), mean: n.mean, logDet: n.logDet,
		factor:  vec.NewLower(p, func(i, j int) float64 { return n.factor[i][j] }),
		inverse: vec.NewLower(p, func(i, j int) float64 { return n.directions[i][j] }),
	}
}

func (c *coefficients) forward(w *work, beta, u []float64) (logDet float64) {
	c.setRelative(w, w.spread)
	for j, relative := range w.spread {
		w.spread[j] = math.Sqrt(c.prior[j] + w.sigma*w.sigma*relative)
	}
	vec.Mul(w.scaled, w.spread, u)
	c.inverse.MulT(beta, w.scaled)
	vec.AddScaled(beta, beta, 1, c.mean)
	vec.Log(w.scaled, w.spread)
	for _, log := range w.scaled {
		logDet += log
	}
	return logDet + c.logDet
}

func (c *coefficients) backward(w *work, grad, u []float64) (dLogSigma float64) {
	c.inverse.Mul(w.scaled, grad)
	for j, spread := range w.spread {
		grad[j] = w.scaled[j] * spread
		w.scaled[j] = (grad[j]*u[j] + 1) / (spread * spread) // twice the derivative for spread²
		dLogSigma += w.scaled[j] * (spread*spread - c.prior[j])
	}
	c.addToLoads(w, w.scaled)
	return dLogSigma
}

func (c *coefficients) standardize(w *work, u, beta []float64) {
	vec.Diff(w.scaled, beta, c.mean)
	c.factor.MulT(u, w.scaled)
	for j, spread := range w.spread {
		u[j] /= spread
	}
}
