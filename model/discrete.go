package model

import (
	"cmp"

	"github.com/umcmc/umcmc/model/internal/ad"
)

func newDiscrete(name string) *Distribution {
	d := newDistribution(name, fromZero())
	d.discrete = true
	return d
}

func (d *Distribution) upTo(most *ad.Node) { d.limits = append(d.limits, limit{at: most, upper: true}) }

func logFactorial(k *ad.Node) *ad.Node { return ad.Lgamma(ad.Shift(k, 1)) }

// Bernoulli returns the distribution that is 1 with probability p, and otherwise 0. A p from
// [Expr.Logistic] is used on the logit scale, so it stays exact however near 0 or 1 it is.
func Bernoulli[P Operand](p P) Distribution {
	d := newDiscrete("Bernoulli")
	chance := d.arg("probability", lift(p), probability)
	d.binomial(ad.Number(1), chance)
	if t := ad.Logit(chance); t != nil {
		d.logProb = func(y *ad.Node) *ad.Node { return ad.LogLogistic(ad.Mul(ad.Shift(ad.Scale(2, y), -1), t)) }
	}
	return *d
}

// Binomial returns the distribution of the successes in some trials, each of probability p.
func Binomial[N Data, P Operand](trials N, p P) Distribution {
	d := newDiscrete("Binomial")
	d.binomial(d.arg("number of trials", lift(trials), count), d.arg("probability", lift(p), probability))
	return *d
}

func (d *Distribution) binomial(n, p *ad.Node) {
	d.upTo(n)
	d.logProb = func(y *ad.Node) *ad.Node {
		failures := ad.Sub(n, y)
		ways := ad.Sub(ad.LogRising(ad.Shift(failures, 1), y), logFactorial(y))
		return ad.Add(ways, ad.Add(ad.MulLog(y, p), ad.MulLog(failures, oneMinus(p))))
	}
	d.logTail = func(y *ad.Node, upper bool) *ad.Node { return betaTail(ad.Shift(y, 1), ad.Sub(n, y), logit(p), !upper) }
}

// Poisson returns the Poisson distribution. A mean from [Expr.Exp] is used on the log scale.
func Poisson[M Operand](mean M) Distribution {
	d := newDiscrete("Poisson")
	mu := d.arg("mean", lift(mean), nonnegative)
	d.logProb = func(y *ad.Node) *ad.Node { return ad.Sub(ad.Sub(ad.MulLog(y, mu), mu), logFactorial(y)) }
	d.logTail = func(y *ad.Node, upper bool) *ad.Node { return gammaTail(ad.Shift(y, 1), ad.Log(mu), !upper) }
	return *d
}

// NegativeBinomialMean returns the negative binomial distribution with variance mean + mean²/size.
func NegativeBinomialMean[M, S Operand](mean M, size S) Distribution {
	d := newDiscrete("NegativeBinomialMean")
	mu, phi := d.arg("mean", lift(mean), positive), d.arg("size", lift(size), positive)
	t := ad.Sub(ad.Log(phi), ad.Log(mu))
	d.logProb = func(y *ad.Node) *ad.Node {
		ways := ad.Sub(ad.LogRising(phi, y), logFactorial(y))
		return ad.Add(ways, ad.Add(ad.Mul(phi, ad.LogLogistic(t)), ad.Mul(y, ad.LogLogistic(ad.Neg(t)))))
	}
	d.logTail = func(y *ad.Node, upper bool) *ad.Node { return betaTail(phi, ad.Shift(y, 1), t, upper) }
	return *d
}

// byCategory picks the element of a vector that each of y names, or that of its own row of a
// matrix. A y beyond the categories gets the nearest.
func byCategory(table, y *ad.Node) *ad.Node {
	k, stride := table.Width(), 0
	if table.Rank == 2 {
		stride = k
	}
	return ad.Gather(table, y.Shape, func(i int) int { return i*stride + int(min(max(y.Data()[i], 0), float64(k-1))) })
}

// Categorical returns the distribution that is k with probability p[k], counting from 0. p is a
// vector that sums to 1, or a matrix with such a row for each value. See [Expr.Softmax].
func Categorical[P Operand](p P) Distribution {
	d := newDiscrete("Categorical")
	chances := d.use(requireSimplex("the probabilities of Categorical", lift(p)))
	if chances.Rank == 2 {
		d.match(ad.VectorShape(chances.Rows))
	}
	d.upTo(ad.Number(float64(chances.Width() - 1)))
	d.logProb = func(y *ad.Node) *ad.Node { return ad.Log(byCategory(chances, y)) }
	return *d
}

// OrderedLogistic returns the distribution of the number of cutpoints that lie below a draw
// from Logistic(location, 1). The cutpoints are an increasing vector, and the values run from 0
// to their number.
func OrderedLogistic[L, C Operand](location L, cutpoints C) Distribution {
	d := newDiscrete("OrderedLogistic")
	eta, cuts := d.arg("location", lift(location), anyNumber), d.use(anyNumber.require("a cutpoint", lift(cutpoints)))
	if cuts.Rank != 1 || cuts.Len() == 0 {
		d.bad = cmp.Or(d.bad, ad.Errorf("the cutpoints of OrderedLogistic are %v, and must be a vector", cuts.Shape))
		return *d
	}
	k, steps := cuts.Len(), cuts.Facts().Steps
	if name := cuts.Facts().Parameter; steps == nil && name != "" && k > 1 {
		d.bad = cmp.Or(d.bad, ad.Errorf("the cutpoints of OrderedLogistic must increase, so %s must be Ordered", name))
	} else if steps == nil {
		steps = ad.Sub(ad.View(cuts, 1, ad.VectorShape(k-1)), ad.View(cuts, 0, ad.VectorShape(k-1)))
		steps = d.use(positive.require("a step between the cutpoints of OrderedLogistic", steps))
	}
	d.upTo(ad.Number(float64(k)))
	// A difference of two logistics is a product of three factors, and nothing cancels.
	d.logProb = func(y *ad.Node) *ad.Node {
		all := ad.VectorShape(k + 1)
		below, above := byCategory(ad.Concat(all, infinity(-1), cuts), y), byCategory(ad.Concat(all, cuts, infinity(1)), y)
		widths := ad.Concat(all, ad.Number(0), hazardTail(steps, false), ad.Number(0))
		return ad.Add(ad.Add(ad.LogLogistic(ad.Sub(eta, below)), ad.LogLogistic(ad.Sub(above, eta))), byCategory(widths, y))
	}
	return *d
}
