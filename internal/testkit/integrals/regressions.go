package integrals

import (
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/model/glm"
)

const rows, groups = 24, 6

// Regressions returns small regressions on simulated data. Their exact values use
// nothing of package glm.
func Regressions() ([]Case, error) {
	rng := rand.New(rand.NewPCG(1, 2))
	x, y, counts, group := make([]float64, rows), make([]float64, rows), make([]float64, rows), make([]string, rows)
	for i := range rows {
		x[i], group[i] = 3+rng.NormFloat64(), fmt.Sprint("g", i%groups)
		y[i] = 10 + 2*x[i] + float64(i%groups) + 1.5*rng.NormFloat64()
		counts[i] = distuv.Poisson{Lambda: math.Exp(0.5*x[i] - 1.5), Src: rng}.Rand()
	}
	data, err := glm.NewData(glm.Column{Name: "x", Numbers: x}, glm.Column{Name: "y", Numbers: y},
		glm.Column{Name: "count", Numbers: counts}, glm.Column{Name: "g", Text: group})
	if err != nil {
		return nil, err
	}
	poisson, err := glm.New(data, "count ~ x", glm.Settings{Family: glm.Poisson})
	if err != nil {
		return nil, err
	}
	mixed, err := glm.New(data, "y ~ x + (1 | g)", glm.Settings{})
	if err != nil {
		return nil, err
	}
	z := make([]float64, rows)
	mean, sd := stat.MeanStdDev(x, nil)
	for i, v := range x {
		z[i] = (v - mean) / sd
	}
	linear := conjugate{z, y}
	return []Case{
		{"conjugate linear", linear, linear.exact()},
		{"known variance", knownVariance{x, y}, knownVariance{x, y}.exact()},
		{"Poisson", poisson, poissonEvidence(z, counts)},
		{"random intercepts", mixed, mixedEvidence(z, y)},
	}, nil
}

// conjugate is y ~ N(a + b·z, v), with a, b ~ N(0, slack·v) and v ~ InverseGamma(shape, rate), in a, b and log v.
type conjugate struct{ z, y []float64 }

const slack, shape, rate = 100, 2, 3

func (conjugate) Dim() int { return 3 }

func (c conjugate) LogProb(x []float64) float64 { return c.LogProbGrad(make([]float64, 3), x) }

func (c conjugate) LogProbGrad(grad, x []float64) float64 {
	squares := sumSquares(grad, x, c.z, c.y)
	const normals = rows + 2
	precision := math.Exp(-x[2])
	misfit := precision * (squares/2 + rate)
	grad[0], grad[1], grad[2] = precision*grad[0], precision*grad[1], misfit-normals/2-shape
	return -misfit - (normals/2+shape)*x[2] - normals/2*math.Log(2*math.Pi) - math.Log(slack) + shape*math.Log(rate) - math.Log(math.Gamma(shape))
}

// exact is the density of y, a multivariate t.
func (c conjugate) exact() float64 {
	scale := covariance(func(i, j int) float64 { return rate / float64(shape) * (equal(i, j) + slack*(1+c.z[i]*c.z[j])) })
	t, _ := distmv.NewStudentsT(make([]float64, rows), scale, 2*shape, nil)
	return t.LogProb(c.y)
}

// knownVariance is y ~ N(a + b·x, 1), with a, b ~ N(0, slack). Its posterior is exactly normal.
type knownVariance struct{ x, y []float64 }

func (knownVariance) Dim() int { return 2 }

func (k knownVariance) LogProb(x []float64) float64 { return k.LogProbGrad(make([]float64, 2), x) }

func (k knownVariance) LogProbGrad(grad, x []float64) float64 {
	squares := sumSquares(grad, x, k.x, k.y)
	return -squares/2 - (rows+2)/2*math.Log(2*math.Pi) - math.Log(slack)
}

func (k knownVariance) exact() float64 {
	normal, _ := distmv.NewNormal(make([]float64, rows), covariance(func(i, j int) float64 { return equal(i, j) + slack*(1+k.x[i]*k.x[j]) }), nil)
	return normal.LogProb(k.y)
}

// sumSquares is that of the residuals and the prior at a line. It writes minus half of its gradient.
func sumSquares(grad, line, x, y []float64) float64 {
	a, b := line[0], line[1]
	squares := (a*a + b*b) / slack
	grad[0], grad[1] = -a/slack, -b/slack
	for i, v := range x {
		gap := y[i] - a - b*v
		squares, grad[0], grad[1] = squares+gap*gap, grad[0]+gap, grad[1]+gap*v
	}
	return squares
}

func equal(i, j int) float64 {
	if i == j {
		return 1
	}
	return 0
}

func covariance(entry func(i, j int) float64) *mat.SymDense {
	m := mat.NewSymDense(rows, nil)
	for i := range rows {
		for j := range i + 1 {
			m.SetSym(i, j, entry(i, j))
		}
	}
	return m
}

// integrate returns the log of the integral of exp(f) over a box beyond which it has no
// mass. For such a smooth function the trapezoid rule converges faster than any power.
func integrate(f func(a, b float64) float64, fromA, toA, fromB, toB, step float64) float64 {
	var terms []float64
	for a := fromA; a < toA; a += step {
		for b := fromB; b < toB; b += step {
			terms = append(terms, f(a, b))
		}
	}
	return floats.LogSumExp(terms) + 2*math.Log(step)
}

func poissonEvidence(z, counts []float64) float64 {
	prior := distuv.Normal{Sigma: 2.5}
	return integrate(func(a, b float64) float64 {
		sum := prior.LogProb(a) + prior.LogProb(b)
		for i, y := range counts {
			sum += distuv.Poisson{Lambda: math.Exp(a + b*z[i])}.LogProb(y)
		}
		return sum
	}, -3, 3, -3, 3, 0.1)
}

// mixedEvidence integrates over log sigma and log sd(g), given which y is normal.
func mixedEvidence(z, y []float64) float64 {
	mean, s := stat.MeanStdDev(y, nil)
	means := make([]float64, rows)
	floats.AddConst(mean, means)
	return integrate(func(logSigma, logTau float64) float64 {
		sigma, tau := math.Exp(logSigma), math.Exp(logTau)
		normal, _ := distmv.NewNormal(means, covariance(func(i, j int) float64 {
			return sigma*sigma*equal(i, j) + tau*tau*equal(i%groups, j%groups) + 6.25*s*s*(1+z[i]*z[j])
		}), nil)
		return normal.LogProb(y) + distuv.Exponential{Rate: 1 / s}.LogProb(sigma) + distuv.Exponential{Rate: 1 / sigma}.LogProb(tau) + logSigma + logTau
	}, -1, 2.5, -10, 4, 0.15)
}
