package glm

import "github.com/umcmc/umcmc/model/glm/internal/prior"

// Prior is the prior distribution of one parameter, on the scale of the data.
// On a positive parameter, a distribution over all numbers is cut off at zero.
// The zero Prior stands for the default. [New] checks the arguments.
type Prior struct{ inner prior.Prior }

// Normal is the prior written normal(mean, sd).
func Normal(mean, sd float64) Prior { return Prior{prior.New(prior.Normal, mean, sd)} }

// StudentT is the prior written student_t(df, location, scale).
func StudentT(df, location, scale float64) Prior {
	return Prior{prior.New(prior.StudentT, df, location, scale)}
}

// Cauchy is the prior written cauchy(location, scale).
func Cauchy(location, scale float64) Prior { return Prior{prior.New(prior.Cauchy, location, scale)} }

// Logistic is the prior written logistic(location, scale).
func Logistic(location, scale float64) Prior {
	return Prior{prior.New(prior.Logistic, location, scale)}
}

// Exponential is the prior written exponential(rate), for a positive parameter.
func Exponential(rate float64) Prior { return Prior{prior.New(prior.Exponential, rate)} }

// Gamma is the prior written gamma(shape, rate), for a positive parameter.
func Gamma(shape, rate float64) Prior { return Prior{prior.New(prior.Gamma, shape, rate)} }

// LogNormal is the prior written lognormal(meanlog, sdlog), for a positive parameter.
func LogNormal(meanLog, sdLog float64) Prior {
	return Prior{prior.New(prior.LogNormal, meanLog, sdLog)}
}

// LKJ is the prior written lkj(concentration), for the correlations of a group term.
// Their matrix has a density proportional to its determinant to the power concentration - 1.
func LKJ(concentration float64) Prior { return Prior{prior.New(prior.LKJ, concentration)} }

// Beta is the prior written beta(shape1, shape2), for the probability zi.
func Beta(shape1, shape2 float64) Prior { return Prior{prior.New(prior.Beta, shape1, shape2)} }

// Dirichlet is the prior written dirichlet(concentration), for the cutpoints of the ordered
// family. It is that of the levels' probabilities, with the predictors at their means.
func Dirichlet(concentration float64) Prior { return Prior{prior.New(prior.Dirichlet, concentration)} }

// String returns the prior as it is written, such as "normal(0, 2.5)".
func (p Prior) String() string { return p.inner.String() }

// MarshalText returns the same text as String.
func (p Prior) MarshalText() ([]byte, error) { return []byte(p.String()), nil }

// UnmarshalText reads a prior as it is written.
func (p *Prior) UnmarshalText(text []byte) error { return p.inner.UnmarshalText(text) }
