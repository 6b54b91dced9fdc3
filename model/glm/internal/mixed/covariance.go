package mixed

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// covariance makes the lower factor F of a term's covariance F Fᵀ from the logs of its
// standard deviations and the inverse tanh of its partial correlations (Lewandowski,
// Kurowicka and Joe 2009).
//
// These are of the columns as given, which the priors are on. A basis gives those of others.
type covariance struct {
	size          int     // effects of a level
	sd, cor       int     // its first coordinate of each kind; correlations go by row
	concentration float64 // of the LKJ prior
	constant      float64 // the log of that prior's normalizing factor
}

// covarianceWork has matrices, stored by rows.
type covarianceWork struct {
	factor, dFactor []float64
	partial, slope  []float64 // the partial correlation, and the derivative of factor for its coordinate
}

func newCovariance(size, sd, cor int, concentration float64) covariance {
	c := covariance{size: size, sd: sd, cor: cor, concentration: concentration}
	for i := range size {
		for j := range i {
			c.constant -= mathext.Lbeta(0.5, c.shape(j))
		}
	}
	return c
}

func (c *covariance) newWork() covarianceWork {
	n := c.size * c.size
	return covarianceWork{zeros(n), zeros(n), zeros(n), zeros(n)}
}

// shape returns the b for which the LKJ prior gives a partial correlation z in column j
// the density (1 - z²)^(b-1).
func (c *covariance) shape(j int) float64 { return c.concentration + float64(c.size-2-j)/2 }

// forward sets the factor from the coordinates x. It returns the log prior density of
// the correlations, with the Jacobian.
func (c *covariance) forward(w *covarianceWork, x []float64) (sum float64) {
	q, next := c.size, c.cor
	for i := range q {
		rest := math.Exp(x[c.sd+i]) // the length of what is left of the row
		for j := range i {
			z, cosh := math.Tanh(x[next]), math.Cosh(x[next])
			w.factor[i*q+j], w.partial[i*q+j] = rest*z, z
			rest /= cosh
			w.slope[i*q+j] = rest / cosh
			sum -= 2 * c.shape(j) * math.Log(cosh)
			next++
		}
		w.factor[i*q+i] = rest
	}
	return sum + c.constant
}

// backward follows forward. Given dFactor, it adds the derivatives for its coordinates to grad.
func (c *covariance) backward(w *covarianceWork, grad []float64) {
	q := c.size
	for i := range q {
		later := w.dFactor[i*q+i] * w.factor[i*q+i]
		for j := i - 1; j >= 0; j-- {
			k := i*q + j
			grad[c.cor+i*(i-1)/2+j] += w.dFactor[k]*w.slope[k] - w.partial[k]*(later+2*c.shape(j))
			later += w.dFactor[k] * w.factor[k]
		}
		grad[c.sd+i] += later
	}
}

// correlations follows forward, and puts them in place of their coordinates: the first
// effect's with each later one, then the second's, and so on.
func (c *covariance) correlations(w *covarianceWork, x []float64) {
	q, next := c.size, c.cor
	for j := range q {
		for i := j + 1; i < q; i++ {
			x[next] = dot(row(w.factor, j, q), row(w.factor, i, q)) / math.Exp(x[c.sd+i]+x[c.sd+j])
			next++
		}
	}
}
