package mixed

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// covariance makes the factor F of a term's covariance F Fᵀ from the logs of its standard
// deviations and the inverse tanh of its partial correlations (Lewandowski, Kurowicka and
// Joe 2009). These describe the effects of the centered columns, which the data determine
// almost separately. Priors and reports are about the columns as given, where only the
// intercept differs: it is the centered one less Σ shift · slope.
type covariance struct {
	size          int       // effects of a level
	sd, cor       int       // its first coordinate of each kind; correlations go by row
	shift         []float64 // of each column
	concentration float64   // of the LKJ prior
	constant      float64   // the log of that prior's normalizing factor
}

type covarianceWork struct {
	factor, dFactor []float64 // by rows
	intercept       []float64 // the first row of the factor for the columns as given
	tanh, rest      []float64 // by element: the partial correlation, and the length left in the row
}

func newCovariance(t Term, sd, cor int, concentration float64) covariance {
	c := covariance{size: len(t.Columns), sd: sd, cor: cor, concentration: concentration}
	for i, column := range t.Columns {
		c.shift = append(c.shift, column.Shift)
		for j := range i {
			c.constant -= mathext.Lbeta(0.5, c.shape(j))
		}
	}
	return c
}

func (c *covariance) newWork() covarianceWork {
	n := c.size * c.size
	return covarianceWork{zeros(n), zeros(n), zeros(c.size), zeros(n), zeros(n)}
}

// shape returns the b for which the LKJ prior gives a partial correlation z in column j
// the density (1 - z²)^(b-1).
func (c *covariance) shape(j int) float64 { return c.concentration + float64(c.size-2-j)/2 }

// power is that of (centered / given) in the density, where these are the two standard
// deviations of the intercept: size+1 from the Jacobian, and the rest from the prior.
func (c *covariance) power() float64 { return float64(c.size+1) + 2*(c.concentration-1) }

// forward sets the factor from the coordinates x, and writes the logs of the standard
// deviations into at. It returns the log prior density of the correlations, with the Jacobian.
func (c *covariance) forward(w *covarianceWork, at, x []float64) (sum float64) {
	q, next := c.size, c.cor
	for i := range q {
		at[c.sd+i] = x[c.sd+i]
		rest := math.Exp(x[c.sd+i])
		for j := range i {
			z, cosh := math.Tanh(x[next]), math.Cosh(x[next])
			w.factor[i*q+j], w.tanh[i*q+j] = rest*z, z
			rest /= cosh
			w.rest[i*q+j] = rest / cosh
			sum -= 2 * c.shape(j) * math.Log(cosh)
			next++
		}
		w.factor[i*q+i] = rest
	}
	if q == 1 {
		return 0
	}
	copy(w.intercept, w.factor)
	for i := 1; i < q; i++ {
		add(w.intercept, -c.shift[i], row(w.factor, i, q))
	}
	at[c.sd] = math.Log(dot(w.intercept, w.intercept)) / 2
	return sum + c.constant + c.power()*(x[c.sd]-at[c.sd])
}

// backward follows forward. Given dFactor, it turns the derivatives in grad for the
// standard deviations into those for all its coordinates.
func (c *covariance) backward(w *covarianceWork, grad []float64) {
	q := c.size
	if q > 1 {
		slope := (grad[c.sd] - c.power()) / dot(w.intercept, w.intercept)
		grad[c.sd] = c.power()
		add(w.dFactor[:q], slope, w.intercept)
		for i := 1; i < q; i++ {
			add(row(w.dFactor, i, q), -slope*c.shift[i], w.intercept)
		}
	}
	for i := range q {
		later := w.dFactor[i*q+i] * w.factor[i*q+i]
		for j := i - 1; j >= 0; j-- {
			k := i*q + j
			grad[c.cor+i*(i-1)/2+j] = w.dFactor[k]*w.rest[k] - w.tanh[k]*(later+2*c.shape(j))
			later += w.dFactor[k] * w.factor[k]
		}
		grad[c.sd+i] += later
	}
}

// correlations follows forward, and writes them into at: the first effect's with each
// later one, then the second's, and so on.
func (c *covariance) correlations(w *covarianceWork, at []float64) {
	q, next := c.size, c.cor
	for j := range q {
		line := w.intercept
		if j > 0 {
			line = row(w.factor, j, q)
		}
		for i := j + 1; i < q; i++ {
			at[next] = dot(line, row(w.factor, i, q)) / math.Exp(at[c.sd+i]+at[c.sd+j])
			next++
		}
	}
}
