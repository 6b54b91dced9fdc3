package family

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Binomial has one trial a row, or cbind(successes, failures).
var Binomial = Form{Names: []string{"binomial"}, Links: []Link{Logit, Probit}, trials: true, levels: 2, load: loadBinomial}

// binomial is what the links have in common.
type binomial struct {
	traits
	Link
	successes, failures []float64
}

func loadBinomial(d Data) (Response, error) {
	from := d.Response
	r := binomial{newTraits(d), d.Link, from.Values, make([]float64, d.Rows)}
	for i, y := range from.Values {
		switch {
		case from.Trials != nil:
			r.failures[i] = from.Trials[i] - y
		case y == 0 || y == 1:
			r.failures[i] = 1 - y
		default:
			return nil, invalid.Errorf("%s: the response %s is %v, but the binomial family needs 0 or 1, or text with two levels; for a proportion or a count out of several trials write %s, and for two other numbers factor(%[2]s)",
				d.Where(i), from.Name, y, cmp.Or(from.Hint, "cbind(successes, failures)"))
		}
		r.t.KnownVariance = r.t.KnownVariance || y+r.failures[i] > 1
	}
	if floats.Sum(r.successes)+floats.Sum(r.failures) == 0 {
		return nil, invalid.Errorf("the response %s has no trials in any row used", from.Name)
	}
	r.t.Bounded, r.t.Facts = true, []string{describeTrials(from)}
	r.t.Events = &Events{Classes: true, counts: r.successes, failures: r.failures}
	r.t.Information = 0.25 * (floats.Sum(r.successes) + floats.Sum(r.failures)) / float64(d.Rows)
	if d.Link == Probit {
		return probit{r}, nil
	}
	if r.bernoulli() {
		r.t.Fused = &Fused{Link: vec.Logistic}
	}
	return logit{r}, nil
}

func describeTrials(r formula.Response) string {
	switch {
	case r.Trials != nil:
		return fmt.Sprintf("trials: %.0f, with %.0f successes", floats.Sum(r.Trials), floats.Sum(r.Values))
	case len(r.Levels) == 0:
		return fmt.Sprintf("modeled level: %s = 1 (against 0)", r.Name)
	case len(r.Levels) == 1:
		return fmt.Sprintf("modeled level: %s other than %s", r.Name, r.Levels[0])
	}
	return fmt.Sprintf("modeled level: %s = %s (against %s)", r.Name, r.Levels[1], r.Levels[0])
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

func (binomial) Parameters() []prior.Parameter { return nil }

// odds returns the overall odds of success, kept from zero and infinity.
func (r binomial) odds() float64 {
	return (floats.Sum(r.successes) + 0.5) / (floats.Sum(r.failures) + 0.5)
}

func (r binomial) Constant() (sum float64) {
	for i, y := range r.successes {
		sum += special.LogFactorial(y+r.failures[i]) - special.LogFactorial(y) - special.LogFactorial(r.failures[i])
	}
	return sum
}

type logit struct{ binomial }

func (r logit) Center() float64 { return math.Log(r.odds()) - r.meanOffset() }

func (r logit) Working(i int, eta float64, _ []float64) (weight, slope float64) {
	odds, trials := boundedExp(eta), r.successes[i]+r.failures[i]
	expected := float64(trials * (odds / (1 + odds)))
	return expected / (1 + odds), r.successes[i] - expected
}

func (r logit) Sum(w *Scratch, _, _ []float64) (sum float64) {
	for i, eta := range w.Eta {
		w.a[i] = -math.Abs(eta)
	}
	vec.Exp(w.a, w.a)
	for i, e := range w.a {
		eta, yes, no := w.Eta[i], r.successes[i], r.failures[i]
		if w.a[i] = 1 + e; eta < 0 {
			sum += yes * eta
			w.Eta[i] = (yes - no*e) / (1 + e)
		} else {
			sum -= no * eta
			w.Eta[i] = (yes*e - no) / (1 + e)
		}
	}
	vec.Log(w.a, w.a)
	return sum - vec.Dot(w.a, r.successes) - vec.Dot(w.a, r.failures)
}

type probit struct{ binomial }

func (r probit) Center() float64 {
	return distuv.UnitNormal.Quantile(min(1/(1+1/r.odds()), 1-1e-15)) - r.meanOffset()
}

func (r probit) Working(i int, eta float64, _ []float64) (weight, slope float64) {
	_, up := special.LogNormalCDF(eta)
	_, down := special.LogNormalCDF(-eta)
	return (r.successes[i] + r.failures[i]) * up * down, r.successes[i]*up - r.failures[i]*down
}

func (r probit) Sum(w *Scratch, _, _ []float64) (sum float64) {
	for i, eta := range w.Eta {
		w.a[i] = -eta*eta/2 - special.LogRootTwoPi
	}
	vec.Exp(w.a, w.a)
	mills := special.MillsRatio()
	for i, density := range w.a {
		eta, yes, no := w.Eta[i], r.successes[i], r.failures[i]
		if !(math.Abs(eta) <= special.MaxMills) {
			logYes, up := special.LogNormalCDF(eta)
			logNo, down := special.LogNormalCDF(-eta)
			sum += yes*logYes + no*logNo
			w.a[i], w.b[i], w.Eta[i] = 1, 1, yes*up-no*down
			continue
		}
		p := density * mills.At(math.Abs(eta))
		q := 1 - p
		if eta > 0 {
			p, q = q, p
		}
		w.a[i], w.b[i], w.Eta[i] = p, q, density*(yes*q-no*p)/(p*q)
	}
	vec.Log(w.a, w.a)
	vec.Log(w.b, w.b)
	return sum + vec.Dot(w.a, r.successes) + vec.Dot(w.b, r.failures)
}
