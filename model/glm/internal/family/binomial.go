package family

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Binomial has one trial a row, or cbind(successes, failures).
var Binomial = Form{Names: []string{"binomial"}, Links: []link.Link{link.Logit, link.Probit, link.CLogLog}, trials: true, levels: 2, load: loadBinomial}

// binomial is what the links have in common.
type binomial struct {
	base
	yes, no             []float64 // in each row
	successes, failures []float64 // the same, times the weights
}

func loadBinomial(d Data) (Response, error) {
	from := d.Response
	r := binomial{base: newBase(d), yes: from.Values, no: make([]float64, d.Rows)}
	for i, y := range from.Values {
		switch {
		case from.Trials != nil:
			r.no[i] = from.Trials[i] - y
		case y == 0 || y == 1:
			r.no[i] = 1 - y
		default:
			return nil, invalid.Errorf("%s: the response %s is %v, but the binomial family needs 0 or 1, or text with two levels; for a proportion or a count out of several trials write %s, and for two other numbers factor(%[2]s)",
				d.Where(i), from.Name, y, cmp.Or(from.Hint, "cbind(successes, failures)"))
		}
		r.t.KnownVariance = r.t.KnownVariance || y+r.no[i] > 1
	}
	r.successes, r.failures = r.weighted(r.yes), r.weighted(r.no)
	if floats.Sum(r.successes)+floats.Sum(r.failures) == 0 {
		return nil, invalid.Errorf("the response %s has no trials in any row used", from.Name)
	}
	r.t.Bounded, r.t.Facts = true, append(r.t.Facts, describeTrials(from))
	r.t.Events = &Events{Classes: true, counts: r.yes, failures: r.no}
	r.t.Information = 0.25 * (floats.Sum(r.successes) + floats.Sum(r.failures)) / r.t.Count
	switch {
	case d.Link == link.Probit:
		return probit{r}, nil
	case d.Link == link.CLogLog:
		return cLogLog{r}, nil
	case r.t.Weights == nil && r.bernoulli():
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

// Center keeps the overall odds of success from zero and infinity.
func (r binomial) Center() float64 {
	return r.link.Of(floats.Sum(r.successes)+0.5, floats.Sum(r.failures)+0.5) - r.meanOffset()
}

func (r binomial) Working(i int, eta float64, _ []float64) (weight, slope float64) {
	eta = min(eta, maxExponent)
	_, up := r.link.LogBelow(eta)
	_, down := r.link.LogAbove(eta)
	return -(r.yes[i] + r.no[i]) * up * down, r.yes[i]*up + r.no[i]*down
}

// orders returns the log of the number of ways in which row i's successes could come.
func (r binomial) orders(i int) float64 {
	return special.LogFactorial(r.yes[i]+r.no[i]) - special.LogFactorial(r.yes[i]) - special.LogFactorial(r.no[i])
}

func (r binomial) Constant() (sum float64) {
	for i, weight := range r.weights {
		sum += weight * r.orders(i)
	}
	return sum
}

func (r binomial) LogDensity(i int, eta float64, _ []float64) float64 {
	logYes, _ := r.link.LogBelow(eta)
	logNo, _ := r.link.LogAbove(min(eta, maxHazardLog))
	return r.orders(i) + r.yes[i]*logYes + r.no[i]*logNo
}

func (r binomial) Draw(rng *rand.Rand, eta, trials float64, _ []float64) float64 {
	p := r.link.Chance(eta, 0)
	switch {
	case !(p > 0 && p < 1) || trials == 0:
		return trials * p
	case trials == 1:
		return math.Floor(p + rng.Float64())
	}
	return distuv.Binomial{N: trials, P: p, Src: rng}.Rand()
}
