package family

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/link"
)

type logit struct{ binomial }

func (r logit) Working(i int, eta float64, _ []float64) (weight, slope float64) {
	odds, trials := boundedExp(eta), r.yes[i]+r.no[i]
	expected := float64(trials * (odds / (1 + odds)))
	return expected / (1 + odds), r.yes[i] - expected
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

type cLogLog struct{ binomial }

const (
	// Below this, the log of the probability is eta to all digits.
	minHazardLog = -40
	// Above this, a failure's log probability would overflow a sum, and a success's is zero.
	maxHazardLog = 600
)

func (r cLogLog) Sum(w *Scratch, _, _ []float64) (sum float64) {
	for i, eta := range w.Eta {
		if eta < minHazardLog {
			sum += r.successes[i] * (eta - minHazardLog)
			w.Eta[i] = minHazardLog
		} else if eta > maxHazardLog {
			w.Eta[i] = maxHazardLog
		}
	}
	vec.Exp(w.a, w.Eta)
	vec.AddScaled(w.b, w.a, -2, w.a)
	vec.Exp(w.b, w.b)
	for i, hazard := range w.a {
		missed := w.b[i]
		p := link.Hit(hazard, missed)
		w.b[i], w.Eta[i] = p, hazard*(r.successes[i]*missed/p-r.failures[i])
	}
	vec.Log(w.b, w.b)
	return sum + vec.Dot(w.b, r.successes) - vec.Dot(w.a, r.failures)
}
