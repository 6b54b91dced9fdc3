package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/link"
)

// LogNormal has positive numbers, whose logs have the mean eta and the standard deviation sigma.
var LogNormal = Form{Names: []string{"lognormal"}, Links: []link.Link{link.Log}, censored: true, load: loadLogNormal}

// logNormal is a Gaussian model of the logs, with their Jacobian.
type logNormal struct {
	*gaussian
	logs []float64
}

func loadLogNormal(d Data) (Response, error) {
	logs, err := d.logs()
	if err != nil {
		return nil, err
	}
	r, err := newGaussian(d, logs, 0)
	return logNormal{r, logs}, err
}

func (r logNormal) Constant() float64 { return r.gaussian.Constant() - floats.Dot(r.exact, r.logs) }

func (r logNormal) LogDensity(i int, eta float64, own []float64) float64 {
	logp := r.logDensity(i, r.logs[i]-eta, own)
	if r.sides[i] != 0 {
		return logp
	}
	return logp - r.logs[i]
}

func (logNormal) Means(dst, eta, variance, own []float64) {
	for i := range dst {
		dst[i] = eta[i] + (variance[i]+own[0]*own[0])/2
	}
	vec.Exp(dst, dst)
}

func (r logNormal) Draw(rng *rand.Rand, eta, given float64, own []float64) float64 {
	return math.Exp(r.gaussian.Draw(rng, eta, given, own))
}
