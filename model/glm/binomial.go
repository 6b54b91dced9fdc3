package glm

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// binomial is what the two links have in common.
type binomial struct{ successes, failures []float64 }

func (b *builder) newBinomial() (response, error) {
	from := b.d.Response
	r := binomial{b.y, make([]float64, len(b.y))}
	for i, y := range b.y {
		switch {
		case from.Trials != nil:
			r.failures[i] = from.Trials[i] - y
		case y == 0 || y == 1:
			r.failures[i] = 1 - y
		default:
			return nil, invalid.Errorf("%s: the response %s is %v, but the binomial family needs 0 or 1, or text with two levels; for a proportion or a count out of several trials write %s, and for two other numbers factor(%[2]s)",
				b.d.Where(i), from.Name, y, cmp.Or(from.Hint, "cbind(successes, failures)"))
		}
		b.manyTrials = b.manyTrials || y+r.failures[i] > 1
	}
	if floats.Sum(r.successes)+floats.Sum(r.failures) == 0 {
		return nil, invalid.Errorf("the response %s has no trials in any row used", from.Name)
	}
	b.failures = r.failures
	if b.link == Probit {
		return probit{r}, nil
	}
	return logit{r}, nil
}

// bernoulli reports whether each row has exactly one trial.
func (r binomial) bernoulli() bool {
	for i, y := range r.successes {
		if y+r.failures[i] != 1 {
			return false
		}
	}
	return true
}

func (binomial) parameters() []parameter { return nil }

// odds returns the overall odds of success, kept from zero and infinity.
func (r binomial) odds() float64 {
	return (floats.Sum(r.successes) + 0.5) / (floats.Sum(r.failures) + 0.5)
}

func (r binomial) constant() (sum float64) {
	for i, y := range r.successes {
		sum += logFactorial(y+r.failures[i]) - logFactorial(y) - logFactorial(r.failures[i])
	}
	return sum
}

func meanOffset(offset []float64) float64 {
	if offset == nil {
		return 0
	}
	return stat.Mean(offset, nil)
}

type logit struct{ binomial }

func (r logit) center(offset []float64) float64 { return math.Log(r.odds()) - meanOffset(offset) }

func (r logit) working(i int, eta float64, _ []float64) (weight, slope float64) {
	odds, trials := boundedExp(eta), r.successes[i]+r.failures[i]
	expected := float64(trials * (odds / (1 + odds)))
	return expected / (1 + odds), r.successes[i] - expected
}

func (r logit) sum(w *rowScratch, _, _ []float64) (sum float64) {
	for i, eta := range w.eta {
		w.a[i] = -math.Abs(eta)
	}
	vec.Exp(w.a, w.a)
	for i, e := range w.a {
		eta, yes, no := w.eta[i], r.successes[i], r.failures[i]
		if w.a[i] = 1 + e; eta < 0 {
			sum += yes * eta
			w.eta[i] = (yes - no*e) / (1 + e)
		} else {
			sum -= no * eta
			w.eta[i] = (yes*e - no) / (1 + e)
		}
	}
	vec.Log(w.a, w.a)
	return sum - vec.Dot(w.a, r.successes) - vec.Dot(w.a, r.failures)
}

type probit struct{ binomial }

func (r probit) center(offset []float64) float64 {
	return distuv.UnitNormal.Quantile(min(1/(1+1/r.odds()), 1-1e-15)) - meanOffset(offset)
}

func (r probit) working(i int, eta float64, _ []float64) (weight, slope float64) {
	_, up := logNormalCDF(eta)
	_, down := logNormalCDF(-eta)
	return (r.successes[i] + r.failures[i]) * up * down, r.successes[i]*up - r.failures[i]*down
}

func (r probit) sum(w *rowScratch, _, _ []float64) (sum float64) {
	for i, eta := range w.eta {
		w.a[i] = -eta*eta/2 - logSqrt2Pi
	}
	vec.Exp(w.a, w.a)
	mills := millsRatio()
	for i, density := range w.a {
		eta, yes, no := w.eta[i], r.successes[i], r.failures[i]
		if !(math.Abs(eta) <= farNormalTail) {
			logYes, up := logNormalCDF(eta)
			logNo, down := logNormalCDF(-eta)
			sum += yes*logYes + no*logNo
			w.a[i], w.b[i], w.eta[i] = 1, 1, yes*up-no*down
			continue
		}
		p := density * mills.at(math.Abs(eta))
		q := 1 - p
		if eta > 0 {
			p, q = q, p
		}
		w.a[i], w.b[i], w.eta[i] = p, q, density*(yes*q-no*p)/(p*q)
	}
	vec.Log(w.a, w.a)
	vec.Log(w.b, w.b)
	return sum + vec.Dot(w.a, r.successes) + vec.Dot(w.b, r.failures)
}
