package posteriors_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
)

func normal(mean, sd float64, values ...float64) (lp float64) {
	for _, v := range values {
		lp += distuv.Normal{Mu: mean, Sigma: sd}.LogProb(v)
	}
	return lp
}

// half returns the density of a positive parameter's log, from that of a distribution that is symmetric about 0.
func half(lp, v float64) float64 { return lp + math.Ln2 + math.Log(v) }

func halfCauchy(scale, v float64) float64 {
	return half(distuv.StudentsT{Nu: 1, Sigma: scale}.LogProb(v), v)
}

func bernoulli(logit, y float64) float64 {
	return distuv.Bernoulli{P: 1 / (1 + math.Exp(-logit))}.LogProb(y)
}

// predatorsAndPrey takes small midpoint steps on the populations themselves.
func predatorsAndPrey(d posteriors.Data, v []float64) (lp float64) {
	const steps = 5000
	theta, z, sigma := v[:4], [2]float64(v[4:6]), v[6:]
	moved := func(at [2]float64, h float64) [2]float64 {
		return [2]float64{z[0] + h*(theta[0]-theta[1]*at[1])*at[0], z[1] + h*(theta[3]*at[0]-theta[2])*at[1]}
	}
	for k := range 2 {
		lp += normal(1, 0.5, theta[2*k]) - math.Log(distuv.UnitNormal.CDF(2)) + math.Log(theta[2*k])
		lp += normal(0.05, 0.05, theta[2*k+1]) - math.Log(distuv.UnitNormal.CDF(1)) + math.Log(theta[2*k+1])
		lp += normal(math.Log(10), 1, math.Log(z[k])) + normal(-1, 1, math.Log(sigma[k]))
		lp += distuv.LogNormal{Mu: math.Log(z[k]), Sigma: sigma[k]}.LogProb(d.YInit[k])
	}
	for year := range d.Times {
		for range steps {
			z = moved(moved(z, 0.5/steps), 1.0/steps)
		}
		for k := range 2 {
			lp += distuv.LogNormal{Mu: math.Log(z[k]), Sigma: sigma[k]}.LogProb(d.Y[2*year+k])
		}
	}
	return lp
}

// These are too large for the plain sampler of TestMeansMatchTheReference, or approximate, so
// they are compared with their definitions, constants included.
func TestDensitiesMatchTheirDefinitions(t *testing.T) {
	for name, density := range map[string]func(d posteriors.Data, v []float64) float64{
		"lotka_volterra": predatorsAndPrey,
		"eight_schools_centered": func(d posteriors.Data, v []float64) float64 {
			lp := normal(v[8], v[9], v[:8]...) + normal(0, 5, v[8]) + halfCauchy(5, v[9])
			for j, y := range d.Y {
				lp += normal(v[j], d.Sigma[j], y)
			}
			return lp
		},
		"radon_centered": func(d posteriors.Data, v []float64) float64 {
			beta, mu, sdAlpha, sd := v[85:87], v[87], v[88], v[89]
			lp := normal(mu, sdAlpha, v[:85]...) + normal(0, 10, v[85:88]...) + half(normal(0, 1, sdAlpha), sdAlpha) + half(normal(0, 1, sd), sd)
			for i, y := range d.LogRadon {
				lp += normal(v[d.County[i]-1]+beta[0]*d.LogUranium[i]+beta[1]*d.Floor[i], sd, y)
			}
			return lp
		},
		"irt_2pl": func(d posteriors.Data, v []float64) float64 {
			sdTheta, theta, sdA, a, mu, sdB, b := v[0], v[1:101], v[101], v[102:122], v[122], v[123], v[124:]
			lp := halfCauchy(2, sdTheta) + halfCauchy(2, sdA) + halfCauchy(2, sdB) + normal(0, 5, mu) + normal(0, sdTheta, theta...) + normal(mu, sdB, b...)
			for i := range a {
				lp += normal(0, sdA, math.Log(a[i]))
				for j := range theta {
					lp += bernoulli(a[i]*(theta[j]-b[i]), d.Y[100*i+j])
				}
			}
			return lp
		},
		"lsat": func(d posteriors.Data, v []float64) float64 {
			alpha, theta, beta := v[:5], v[5:1005], v[1005]
			lp, r := normal(0, 100, alpha...)+normal(0, 1, theta...)+half(normal(0, 100, beta), beta), 0
			for j := range theta {
				for d.Cumulative[r] <= j {
					r++
				}
				for k := range alpha {
					lp += bernoulli(beta*theta[j]-alpha[k], d.Response[r][k])
				}
			}
			return lp
		},
	} {
		p, err := posteriors.Load(testkit.Reference(t, posteriors.Folder), name)
		require.NoError(t, err)
		tolerance := 1e-8
		if name == "lotka_volterra" {
			tolerance = 0.005
		}
		rng, values := testkit.Rand(1), make([]float64, len(p.Reference))
		for range 3 {
			x := start(t, p)
			for i := range x {
				x[i] += 0.02 * rng.NormFloat64()
			}
			p.Target.Constrain(values, x)
			assert.InDelta(t, density(p.Data, values), p.Target.LogProb(x), tolerance, name)
		}
	}
}
