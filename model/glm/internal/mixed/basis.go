package mixed

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// basis gives a term's covariance the coordinates that type covariance would give that of
// other effects, which are fixed linear functions of the term's own.
//
// Where a slope's variable lies far from zero, the data tell the variance of the intercept
// at its mean. In the term's own coordinates that is a thin, curved ridge.
type basis struct {
	covariance           // with a flat prior on the correlations
	mix, unmix []float64 // the term's effects are mix times the others; by rows
	anchor     int       // the coordinate that is the log sd of the term's own first effect, or -1
	logDet     float64   // of the linear map between their covariances
}

// basisWork has matrices, stored by rows.
type basisWork struct {
	other, own covarianceWork
	rotation   []float64 // Q, where mix times the other factor is own.factor Q
	a, b       []float64 // working space
}

// newBasis takes the matrix that gives the other effects from the term's, and reports whether it has an inverse.
func newBasis(c covariance, unmix *mat.Dense, anchor int) (b basis, ok bool) {
	var mix mat.Dense
	if mix.Inverse(unmix) != nil {
		return b, false
	}
	logDet, _ := mat.LogDet(&mix)
	return basis{newCovariance(c.size, c.sd, c.cor, 1), mix.RawMatrix().Data, unmix.RawMatrix().Data, anchor, float64(c.size+1) * logDet}, true
}

func (b *basis) newWork() basisWork {
	n := b.size * b.size
	return basisWork{b.covariance.newWork(), b.covariance.newWork(), zeros(n), zeros(n), zeros(n)}
}

// forward puts the term's own coordinates in place of the others, and returns the log Jacobian.
func (b *basis) forward(w *basisWork, x []float64) (logDet float64) {
	logDet = b.logVolume(&w.other, x)
	b.transform(w, x, b.mix)
	return logDet + b.logDet - b.logVolume(&w.own, x)
}

// inverse undoes forward.
func (b *basis) inverse(w *basisWork, x []float64) {
	b.covariance.forward(&w.other, x)
	b.transform(w, x, b.unmix)
}

// logVolume sets the factor, and returns the log Jacobian of the covariance's elements, less a constant.
func (b *basis) logVolume(w *covarianceWork, x []float64) float64 {
	return b.covariance.forward(w, x) + float64(b.size+1)*floats.Sum(x[b.sd:][:b.size])
}

// transform writes the coordinates of the covariance whose factor is matrix times w.other.factor.
// Gram-Schmidt on its rows keeps twice the digits that factoring the covariance would.
func (b *basis) transform(w *basisWork, x, matrix []float64) {
	q, next := b.size, b.cor
	for i := range q {
		line, lower := row(w.rotation, i, q), w.a[:i+1]
		clear(line)
		for k, m := range row(matrix, i, q) {
			add(line, m, row(w.other.factor, k, q))
		}
		clear(lower)
		for range 2 { // the second pass takes out what rounding left
			for j := range i {
				along := dot(line, row(w.rotation, j, q))
				lower[j] += along
				add(line, -along, row(w.rotation, j, q))
			}
		}
		rest := math.Sqrt(dot(line, line))
		for k := range line {
			line[k] /= rest
		}
		for j := i - 1; j >= 0; j-- {
			x[next+j] = math.Asinh(lower[j] / rest)
			rest = math.Hypot(rest, lower[j])
		}
		x[b.sd+i], next = math.Log(rest), next+i
	}
}

// backward follows forward. It turns the derivatives for the term's own coordinates into
// those for the others, with the Jacobian's.
func (b *basis) backward(w *basisWork, grad []float64) {
	q, lower, dLower := b.size, w.own.factor, w.a
	b.takeOwn(w, dLower, grad)

	// The reverse of M = L Q is dM = L⁻ᵀ S Q, where S is symmetric with the lower triangle of Lᵀ dL.
	dM := w.b
	clear(dM)
	for i := range q {
		for j := range i + 1 {
			var s float64
			for k := i; k < q; k++ {
				s += lower[k*q+i] * dLower[k*q+j]
			}
			add(row(dM, i, q), s, row(w.rotation, j, q))
			if j < i {
				add(row(dM, j, q), s, row(w.rotation, i, q))
			}
		}
	}
	clear(w.other.dFactor)
	for i := q - 1; i >= 0; i-- {
		line := row(dM, i, q)
		for k := i + 1; k < q; k++ {
			add(line, -lower[k*q+i], row(dM, k, q))
		}
		for k := range line {
			line[k] /= lower[i*q+i]
		}
		for k, m := range row(b.mix, i, q) {
			add(row(w.other.dFactor, k, q), m, line)
		}
	}
	b.covariance.backward(&w.other, grad)
	for i := range q {
		grad[b.sd+i] += float64(q + 1)
	}
}

// takeOwn turns the derivatives for the term's own coordinates, less those of their log
// volume, into those for its factor. It leaves zeros in their place.
func (b *basis) takeOwn(w *basisWork, dLower, grad []float64) {
	q, next := b.size, b.cor
	for i := range q {
		lower, d := row(w.own.factor, i, q)[:i+1], row(dLower, i, q)
		// A coordinate depends on the later elements of its row only through their length.
		rest := math.Sqrt(dot(lower, lower))
		throughLength := (grad[b.sd+i] - float64(q+1)) / (rest * rest)
		grad[b.sd+i] = 0
		for j, partial := range row(w.own.partial, i, q)[:i] {
			slope := grad[next] + 2*b.shape(j)*partial
			d[j] = throughLength*lower[j] + slope/rest
			rest = math.Sqrt(dot(lower[j+1:], lower[j+1:]))
			throughLength -= slope * partial / (rest * rest)
			grad[next] = 0
			next++
		}
		d[i] = throughLength * lower[i]
	}
}
