package special

import (
	"math"

	"gonum.org/v1/gonum/num/dual"
)

// LogRootTwoPi is log √(2π).
const LogRootTwoPi = 0.918938533204672741780329736406

// LogNormalCDF returns log Φ(z) and its derivative.
func LogNormalCDF(z float64) (v, slope float64) {
	switch {
	case z > 0:
		v = math.Log1p(-math.Erfc(z/math.Sqrt2) / 2)
	case z > -20:
		v = math.Log(math.Erfc(-z/math.Sqrt2) / 2)
	default:
		slope = -z // Laplace's continued fraction for φ/Φ
		for k := 12.0; k > 0; k-- {
			slope = -z + k/slope
		}
		return -z*z/2 - LogRootTwoPi - math.Log(slope), slope
	}
	return v, math.Exp(-z*z/2 - LogRootTwoPi - v)
}

// LogCauchyCDF returns the log CDF of the standard Cauchy distribution, and its derivative.
func LogCauchyCDF(z float64) (v, slope float64) {
	tail := math.Atan2(1, math.Abs(z)) / math.Pi
	if v = math.Log1p(-tail); z < 0 {
		v = Log(tail)
	}
	return v, math.Exp(-v-2*math.Log(math.Hypot(1, z))) / math.Pi
}

// LogLaplaceCDF returns the log CDF of the standard Laplace distribution, and its derivative.
func LogLaplaceCDF(z float64) (v, slope float64) {
	if z < 0 {
		return z - math.Ln2, 1
	}
	tail := math.Exp(-z) / 2
	return math.Log1p(-tail), tail / (1 - tail)
}

// LogExponentialCDF returns log(1 - exp(-exp(logX))) and its derivative.
func LogExponentialCDF(logX float64) (v, slope float64) {
	x := math.Exp(min(logX, 700))
	if logX < -40 {
		return logX, 1
	}
	return Log1mExp(-x), x / math.Expm1(x)
}

// maxTerms ends a series, with NaN. Those here need about √shape terms.
const maxTerms = 100_000

func number(v float64) dual.Number { return dual.Number{Real: v} }

func plus(a dual.Number, v float64) dual.Number { return dual.Number{Real: a.Real + v, Emag: a.Emag} }

func over(a, b dual.Number) dual.Number { return dual.Mul(a, dual.Inv(b)) }

// logFraction returns the log of b0 + a1/(b1 + a2/(b2 + …)), by Lentz's method.
func logFraction(b0 dual.Number, term func(k float64) (a, b dual.Number)) dual.Number {
	f, c, d := b0, b0, number(0)
	for k := 1.0; k < maxTerms && !math.IsNaN(f.Real); k++ {
		a, b := term(k)
		d = dual.Inv(dual.Add(b, dual.Mul(a, d)))
		c = dual.Add(b, over(a, c))
		step := dual.Mul(c, d)
		f = dual.Mul(f, step)
		if math.Abs(step.Real-1) < 1e-15 && math.Abs(step.Emag) < 1e-14*(1+math.Abs(f.Emag/f.Real)) {
			return dual.Log(f)
		}
	}
	return number(math.NaN())
}

// complement turns a log probability into that of the opposite event, and returns the
// derivative of that map.
func complement(v float64) (rest, slope float64) {
	rest = Log1mExp(min(v, 0))
	return rest, -math.Exp(v - rest)
}

// LogGammaTail returns the log probability that a gamma variable of shape a and scale 1 is
// below exp(logX), or above it if upper, and the derivatives for a and logX.
func LogGammaTail(a, logX float64, upper bool) (v, da, dLogX float64) {
	x := math.Exp(logX)
	if math.IsInf(logX, -1) || math.IsInf(x, 1) {
		if upper == (x == 0) {
			return 0, 0, 0
		}
		return math.Inf(-1), 0, 0
	}
	shape := dual.Number{Real: a, Emag: 1}
	above := x > a+1
	var f dual.Number
	if above {
		b := plus(dual.Scale(-1, shape), x+1)
		f = logFraction(b, func(k float64) (_, _ dual.Number) { return dual.Scale(k, plus(shape, -k)), plus(b, 2*k) })
	} else {
		f = dual.Scale(-1, logGammaSeries(shape, x))
	}
	v, da, dLogX = a*logX-x-Lgamma(a)-f.Real, logX-Digamma(a)-f.Emag, math.Exp(f.Real)
	if above {
		dLogX = -dLogX
	}
	if above == upper {
		return v, da, dLogX
	}
	v, slope := complement(v)
	return v, slope * da, slope * dLogX
}

// logGammaSeries returns the log of Σ xᵏ/(a(a+1)…(a+k)).
func logGammaSeries(a dual.Number, x float64) dual.Number {
	term, sum := number(1), number(1)
	for k := 1.0; k < maxTerms && !math.IsNaN(sum.Real); k++ {
		term = dual.Scale(x, over(term, plus(a, k)))
		if sum = dual.Add(sum, term); term.Real < 1e-17*sum.Real {
			return dual.Sub(dual.Log(sum), dual.Log(a))
		}
	}
	return number(math.NaN())
}

// LogBetaCDF returns the log probability that a Beta(a, b) variable has a logit below t, and
// the derivatives for a, b and t.
func LogBetaCDF(a, b, t float64) (v, da, db, dt float64) {
	if math.IsInf(t, 0) {
		return min(t, 0), 0, 0, 0
	}
	if t <= math.Log((a+1)/(b+1)) {
		return logBetaBelowMode(a, b, t)
	}
	v, db, da, dt = logBetaBelowMode(b, a, -t)
	v, slope := complement(v)
	return v, slope * da, slope * db, -slope * dt
}

func logBetaBelowMode(a, b, t float64) (v, da, db, dt float64) {
	x, rest, logX, logRest := Logistic(t), Logistic(-t), LogLogistic(t), LogLogistic(-t)
	// DLMF 8.17.22, with its terms taken in pairs so that a small one cannot end it early.
	fraction := func(a, b dual.Number) dual.Number {
		ratio := func(m float64) dual.Number {
			return dual.Mul(over(plus(a, m), plus(a, 2*m)), over(plus(dual.Add(a, b), m), plus(a, 2*m+1)))
		}
		// lead is 1 - x·ratio, which for large a must not be taken from a rounded x.
		lead := func(m float64) dual.Number {
			if t < 0 {
				return plus(dual.Scale(-x, ratio(m)), 1)
			}
			excess := dual.Add(dual.Mul(a, plus(b, -2*m-1)), dual.Scale(m, plus(b, -3*m-2)))
			return dual.Sub(dual.Scale(rest, ratio(m)), over(over(excess, plus(a, 2*m)), plus(a, 2*m+1)))
		}
		return logFraction(lead(0), func(m float64) (_, _ dual.Number) {
			even := dual.Scale(m*x, over(over(plus(b, -m), plus(a, 2*m-1)), plus(a, 2*m)))
			return dual.Scale(x, dual.Mul(ratio(m-1), even)), dual.Add(even, lead(m))
		})
	}
	byA, byB := fraction(dual.Number{Real: a, Emag: 1}, number(b)), fraction(number(a), dual.Number{Real: b, Emag: 1})
	v = a*logX + b*logRest - LogBeta(a, b) - math.Log(a) - byA.Real
	da = logX + LogRisingSlope(a, b) - 1/a - byA.Emag
	db = logRest + LogRisingSlope(b, a) - byB.Emag
	return v, da, db, a * math.Exp(byA.Real)
}

// LogStudentCDF returns the log CDF of Student's t with nu degrees of freedom, and the
// derivatives for nu and z.
func LogStudentCDF(nu, z float64) (v, dNu, dz float64) {
	if math.IsInf(z, 0) {
		return min(z, 0), 0, 0
	}
	t := math.Log(nu) - 2*Log(math.Abs(z))
	v, da, _, dt := LogBetaCDF(nu/2, 0.5, t)
	v, dNu = v-math.Ln2, da/2+dt/nu
	if z > 0 {
		var slope float64
		v, slope = complement(v)
		dNu *= slope
	}
	return v, dNu, math.Exp((nu+1)/2*LogLogistic(t) - LogBeta(nu/2, 0.5) - math.Log(nu)/2 - v)
}
