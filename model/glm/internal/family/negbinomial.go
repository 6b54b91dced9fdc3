package family

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// NegBinomial has counts with the mean mu = exp(eta) and the variance mu + mu²/reciprocal_dispersion.
var NegBinomial = Form{Names: []string{"negbinomial"}, Links: []Link{Log}, load: loadNegBinomial}

// negBinomial has the coordinate log reciprocal_dispersion.
type negBinomial struct{ poisson }

func loadNegBinomial(d Data) (Response, error) {
	r, err := newCounts(d)
	if err != nil {
		return nil, err
	}
	r.t.Fused = &Fused{vec.NegBinomial, newRising(r.y)}
	return negBinomial{r}, nil
}

func (negBinomial) Parameters() []prior.Parameter {
	return []prior.Parameter{{Name: "reciprocal_dispersion", Unit: 1, Positive: true, Prior: prior.New(prior.Exponential, 1)}}
}

func (r negBinomial) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	mu, size := boundedExp(eta), math.Exp(aux[0])
	shrink := size / (mu + size)
	return mu * shrink, (r.y[i] - mu) * shrink
}
