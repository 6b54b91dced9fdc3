package pilot

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// Gram returns the products of the rows with each other.
func (r Rows) Gram() *mat.SymDense {
	gram := mat.NewSymDense(len(r), nil)
	for i, a := range r {
		for j, b := range r[:i+1] {
			gram.SetSym(j, i, vec.Dot(a, b))
		}
	}
	return gram
}

// Regression is least squares on fixed predictors, each of which is a row.
type Regression struct {
	predictors Rows
	scales     []float64
	chol       mat.Cholesky
	ok         bool
}

// NewRegression returns the regression on predictors. One that is 0, or that repeats
// others, gets next to no weight.
func NewRegression(predictors Rows) *Regression {
	r := &Regression{predictors: predictors, scales: make([]float64, len(predictors))}
	gram := predictors.Gram()
	for i := range predictors {
		if squares := gram.At(i, i); squares > 0 {
			r.scales[i] = 1 / math.Sqrt(squares)
		}
		for j := range i {
			gram.SetSym(j, i, gram.At(j, i)*r.scales[i]*r.scales[j])
		}
		gram.SetSym(i, i, 1+1e-12)
	}
	r.ok = r.chol.Factorize(gram)
	return r
}

// Fit returns the coefficients for a response. They are 0 if the predictors are not finite.
func (r *Regression) Fit(response []float64) []float64 {
	if !r.ok {
		return make([]float64, len(r.predictors))
	}
	coefficients := r.predictors.Dots(response)
	vec.Mul(coefficients, coefficients, r.scales)
	v := mat.NewVecDense(len(coefficients), coefficients)
	_ = r.chol.SolveVecTo(v, v) // it can only complain of the condition number, which the ridge bounds
	vec.Mul(coefficients, coefficients, r.scales)
	return coefficients
}
