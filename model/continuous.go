package model

import (
	"cmp"
	"math"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/model/internal/ad"
)

func aboveZero() limit { return limit{at: ad.Number(0), open: true} }
func fromZero() limit  { return limit{at: ad.Number(0)} }

func oneMinus(p *ad.Node) *ad.Node { return ad.Sub(ad.Number(1), p) }
func logit(p *ad.Node) *ad.Node    { return ad.Sub(ad.Log(p), ad.Log(oneMinus(p))) }

// logProbability maps a function that returns one.
func logProbability(f func(slopes, x []float64) float64, args ...*ad.Node) *ad.Node {
	return ad.Map("a log CDF", ad.Span{Lo: math.Inf(-1)}, f, args...)
}

// logCDFOf returns the function of nodes for a log CDF that comes with its derivative.
func logCDFOf(f func(z float64) (v, slope float64)) func(z *ad.Node) *ad.Node {
	return func(z *ad.Node) *ad.Node {
		return logProbability(func(slopes, x []float64) (v float64) {
			v, slopes[0] = f(x[0])
			return v
		}, z)
	}
}

// symmetric completes d as a family of shifts and stretches of a distribution that is
// symmetric about 0.
func (d *Distribution) symmetric(location, scale *ad.Node, logProb, logCDF func(z *ad.Node) *ad.Node) Distribution {
	standard := func(x *ad.Node) *ad.Node {
		gap := ad.Sub(x, location)
		if gap.Is(0) && !scale.Rough { // as when a half-normal is normalized
			return gap
		}
		return ad.Div(gap, scale)
	}
	d.logProb = func(x *ad.Node) *ad.Node { return ad.Sub(logProb(standard(x)), ad.Log(scale)) }
	d.logTail = func(x *ad.Node, upper bool) *ad.Node {
		if upper {
			return logCDF(ad.Neg(standard(x)))
		}
		return logCDF(standard(x))
	}
	return *d
}

func (d *Distribution) normal(mean, sd *ad.Node) Distribution {
	return d.symmetric(mean, sd, func(z *ad.Node) *ad.Node {
		return ad.Shift(ad.Scale(-0.5, ad.Square(z)), -special.LogRootTwoPi)
	}, logCDFOf(special.LogNormalCDF))
}

// Normal returns the normal distribution with a mean and a standard deviation.
func Normal[M, S Operand](mean M, sd S) Distribution {
	d := newDistribution("Normal")
	return d.normal(d.arg("mean", lift(mean), anyNumber), d.arg("sd", lift(sd), positive))
}

// LogNormal returns the distribution of a value whose log is Normal(meanLog, sdLog).
func LogNormal[M, S Operand](meanLog M, sdLog S) Distribution {
	d := newDistribution("LogNormal", aboveZero())
	ofLog := d.normal(d.arg("mean of the log", lift(meanLog), anyNumber), d.arg("sd of the log", lift(sdLog), positive))
	d.logProb = func(x *ad.Node) *ad.Node { return ad.Sub(ofLog.logProb(ad.Log(x)), ad.Log(x)) }
	d.logTail = func(x *ad.Node, upper bool) *ad.Node { return ofLog.logTail(ad.Log(x), upper) }
	return *d
}

// StudentT returns Student's t distribution with df degrees of freedom.
func StudentT[D, L, S Operand](df D, location L, scale S) Distribution {
	d := newDistribution("StudentT")
	nu := d.arg("df", lift(df), positive)
	return d.symmetric(d.arg("location", lift(location), anyNumber), d.arg("scale", lift(scale), positive), func(z *ad.Node) *ad.Node {
		peak := ad.Sub(ad.LogRising(ad.Scale(0.5, nu), ad.Number(0.5)), ad.Scale(0.5, ad.Log(ad.Scale(math.Pi, nu))))
		return ad.Sub(peak, ad.Mul(ad.Scale(0.5, ad.Shift(nu, 1)), ad.Log1p(ad.Div(ad.Square(z), nu))))
	}, func(z *ad.Node) *ad.Node {
		return logProbability(func(slopes, x []float64) (v float64) {
			v, slopes[0], slopes[1] = special.LogStudentCDF(x[0], x[1])
			return v
		}, nu, z)
	})
}

// Cauchy returns the Cauchy distribution.
func Cauchy[L, S Operand](location L, scale S) Distribution {
	d := newDistribution("Cauchy")
	return d.symmetric(d.arg("location", lift(location), anyNumber), d.arg("scale", lift(scale), positive), func(z *ad.Node) *ad.Node {
		return ad.Sub(ad.Number(-math.Log(math.Pi)), ad.Log1p(ad.Square(z)))
	}, logCDFOf(special.LogCauchyCDF))
}

// Laplace returns the distribution with density exp(-|x - location|/scale)/(2·scale).
func Laplace[L, S Operand](location L, scale S) Distribution {
	d := newDistribution("Laplace")
	return d.symmetric(d.arg("location", lift(location), anyNumber), d.arg("scale", lift(scale), positive), func(z *ad.Node) *ad.Node {
		return ad.Sub(ad.Number(-math.Ln2), ad.Abs(z))
	}, logCDFOf(special.LogLaplaceCDF))
}

// Logistic returns the distribution whose CDF is the logistic function of (x - location)/scale.
func Logistic[L, S Operand](location L, scale S) Distribution {
	d := newDistribution("Logistic")
	return d.symmetric(d.arg("location", lift(location), anyNumber), d.arg("scale", lift(scale), positive), func(z *ad.Node) *ad.Node {
		return ad.Add(ad.LogLogistic(z), ad.LogLogistic(ad.Neg(z)))
	}, ad.LogLogistic)
}

// hazardTail returns a tail of the distribution whose log survival function is -hazard.
func hazardTail(hazard *ad.Node, upper bool) *ad.Node {
	if upper {
		return ad.Neg(hazard)
	}
	return logCDFOf(special.LogExponentialCDF)(ad.Log(hazard))
}

// ExponentialRate returns the exponential distribution with mean 1/rate.
func ExponentialRate[R Operand](rate R) Distribution {
	d := newDistribution("ExponentialRate", fromZero())
	r := d.arg("rate", lift(rate), positive)
	d.logProb = func(x *ad.Node) *ad.Node { return ad.Sub(ad.Log(r), ad.Mul(r, x)) }
	d.logTail = func(x *ad.Node, upper bool) *ad.Node { return hazardTail(ad.Mul(r, x), upper) }
	return *d
}

func gammaTail(shape, logX *ad.Node, upper bool) *ad.Node {
	return logProbability(func(slopes, x []float64) (v float64) {
		v, slopes[0], slopes[1] = special.LogGammaTail(x[0], x[1], upper)
		return v
	}, shape, logX)
}

// GammaRate returns the gamma distribution with mean shape/rate.
func GammaRate[S, R Operand](shape S, rate R) Distribution {
	d := newDistribution("GammaRate", aboveZero())
	a, r := d.arg("shape", lift(shape), positive), d.arg("rate", lift(rate), positive)
	d.logProb = func(x *ad.Node) *ad.Node {
		return ad.Add(ad.Sub(ad.Mul(a, ad.Log(r)), ad.Lgamma(a)), ad.Sub(ad.Mul(ad.Shift(a, -1), ad.Log(x)), ad.Mul(r, x)))
	}
	d.logTail = func(x *ad.Node, upper bool) *ad.Node { return gammaTail(a, ad.Add(ad.Log(x), ad.Log(r)), upper) }
	return *d
}

// InverseGammaScale returns the distribution of scale/g, where g is GammaRate(shape, 1).
func InverseGammaScale[A, S Operand](shape A, scale S) Distribution {
	d := newDistribution("InverseGammaScale", aboveZero())
	a, s := d.arg("shape", lift(shape), positive), d.arg("scale", lift(scale), positive)
	d.logProb = func(x *ad.Node) *ad.Node {
		return ad.Sub(ad.Sub(ad.Mul(a, ad.Log(s)), ad.Lgamma(a)), ad.Add(ad.Mul(ad.Shift(a, 1), ad.Log(x)), ad.Div(s, x)))
	}
	d.logTail = func(x *ad.Node, upper bool) *ad.Node { return gammaTail(a, ad.Sub(ad.Log(s), ad.Log(x)), !upper) }
	return *d
}

// WeibullScale returns the distribution that exceeds x with probability exp(-(x/scale)^shape).
func WeibullScale[K, S Operand](shape K, scale S) Distribution {
	d := newDistribution("WeibullScale", aboveZero())
	k, s := d.arg("shape", lift(shape), positive), d.arg("scale", lift(scale), positive)
	logHazard := func(x *ad.Node) *ad.Node { return ad.Mul(k, ad.Sub(ad.Log(x), ad.Log(s))) }
	d.logProb = func(x *ad.Node) *ad.Node {
		h := logHazard(x)
		return ad.Add(ad.Sub(ad.Log(k), ad.Log(x)), ad.Sub(h, ad.Exp(h)))
	}
	d.logTail = func(x *ad.Node, upper bool) *ad.Node { return hazardTail(ad.Exp(logHazard(x)), upper) }
	return *d
}

// betaTail is that of Beta(a, b) at the value whose logit is t.
func betaTail(a, b, t *ad.Node, upper bool) *ad.Node {
	if upper {
		a, b, t = b, a, ad.Neg(t)
	}
	return logProbability(func(slopes, x []float64) (v float64) {
		v, slopes[0], slopes[1], slopes[2] = special.LogBetaCDF(x[0], x[1], x[2])
		return v
	}, a, b, t)
}

// Beta returns the beta distribution with mean alpha/(alpha + beta).
func Beta[A, B Operand](alpha A, beta B) Distribution {
	d := newDistribution("Beta", aboveZero(), limit{at: ad.Number(1), upper: true, open: true})
	a, b := d.arg("alpha", lift(alpha), positive), d.arg("beta", lift(beta), positive)
	d.logProb = func(x *ad.Node) *ad.Node {
		return ad.Sub(ad.Add(ad.Mul(ad.Shift(a, -1), ad.Log(x)), ad.Mul(ad.Shift(b, -1), ad.Log(oneMinus(x)))), ad.LogBeta(a, b))
	}
	d.logTail = func(x *ad.Node, upper bool) *ad.Node { return betaTail(a, b, logit(x), upper) }
	return *d
}

// Uniform returns the uniform distribution from lo to hi.
func Uniform[L, H Operand](lo L, hi H) Distribution {
	d := newDistribution("Uniform")
	from, to := limit{at: d.arg("lower bound", lift(lo), anyNumber)}, limit{at: d.arg("upper bound", lift(hi), anyNumber), upper: true}
	width := ad.Sub(to.at, from.at)
	if width.IsConst() && !width.Positive {
		d.bad = cmp.Or(d.bad, ad.Errorf("Uniform: a lower bound is not below its upper bound"))
	}
	d.limits = []limit{from, to}
	d.logProb = func(*ad.Node) *ad.Node { return ad.Neg(ad.Log(width)) }
	d.logTail = func(x *ad.Node, upper bool) *ad.Node {
		if upper {
			return ad.Sub(ad.Log(to.gap(x)), ad.Log(width))
		}
		return ad.Sub(ad.Log(from.gap(x)), ad.Log(width))
	}
	return *d
}
