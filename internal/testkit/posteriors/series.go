package posteriors

import (
	"math"

	"github.com/umcmc/umcmc/model"
)

func arK(d Data) (model.Target, error) {
	var b model.Builder
	alpha := b.Scalar("alpha", model.Real())
	beta := b.Vector("beta", d.Order, model.Real())
	sigma := b.Scalar("sigma", model.Positive())
	b.Prior(alpha, model.Normal(0, 10))
	b.Prior(beta, model.Normal(0, 10))
	b.Prior(sigma, model.Cauchy(0, 2.5))
	y, mean := model.Const(d.Y), alpha.Expr
	for k := range d.Order {
		mean = mean.Add(beta.At(k).Mul(y.Slice(d.Order-1-k, y.Len()-1-k)))
	}
	b.Observe("y", y.Slice(d.Order, y.Len()), model.Normal(mean, sigma))
	return b.Compile()
}

func garch(d Data) (model.Target, error) {
	var b model.Builder
	mu := b.Scalar("mu", model.Real())
	alpha0 := b.Scalar("alpha0", model.Positive())
	alpha1 := b.Scalar("alpha1", model.Interval(0, 1))
	beta1 := b.Scalar("beta1", model.Between(0, model.Const(1).Sub(alpha1)))
	y := model.Const(d.Y)
	shock := alpha0.Add(alpha1.Mul(y.Sub(mu).Square()))
	variance := []model.Expr{model.Const(d.Sigma1 * d.Sigma1)}
	for t := range y.Len() - 1 {
		variance = append(variance, shock.At(t).Add(beta1.Mul(variance[t])))
	}
	b.Observe("y", y, model.Normal(mu, model.Concat(variance...).Sqrt()))
	return b.Compile()
}

// stepsPerYear keeps the error of the log density near the posterior below 0.005.
const stepsPerYear = 4

// A state holds the logs of the two populations, which cannot then turn negative.
type state [2]model.Expr

func (s state) plus(h float64, slope state) state {
	return state{s[0].Add(slope[0].Mul(model.Const(h))), s[1].Add(slope[1].Mul(model.Const(h)))}
}

// rungeKutta takes one step of the classical method.
func rungeKutta(s state, h float64, slope func(state) state) state {
	k1 := slope(s)
	k2 := slope(s.plus(h/2, k1))
	k3 := slope(s.plus(h/2, k2))
	k4 := slope(s.plus(h, k3))
	return s.plus(h/6, k1.plus(1, k4).plus(2, k2.plus(1, k3)))
}

func lotkaVolterra(d Data) (model.Target, error) {
	var b model.Builder
	theta := b.Vector("theta", 4, model.Positive())
	start := b.Vector("z_init", 2, model.Positive())
	sigma := b.Vector("sigma", 2, model.Positive())
	b.Prior(theta, model.Normal([]float64{1, 0.05, 1, 0.05}, []float64{0.5, 0.05, 0.5, 0.05}))
	b.Prior(start, model.LogNormal(math.Log(10), 1))
	b.Prior(sigma, model.LogNormal(-1, 1))
	b.Observe("y_init", model.Const(d.YInit), model.LogNormal(start.Log(), sigma))

	slope := func(s state) state {
		return state{theta.At(0).Sub(theta.At(1).Mul(s[1].Exp())), theta.At(3).Mul(s[0].Exp()).Sub(theta.At(2))}
	}
	var prey, predators []model.Expr
	s, now := state{start.At(0).Log(), start.At(1).Log()}, 0.0
	for _, next := range d.Times {
		steps := math.Ceil((next - now) * stepsPerYear)
		for range int(steps) {
			s = rungeKutta(s, (next-now)/steps, slope)
		}
		prey, predators, now = append(prey, s[0]), append(predators, s[1]), next
	}
	y := model.Const(d.Y).Reshape(len(d.Times), 2)
	b.Observe("prey", y.Col(0), model.LogNormal(model.Concat(prey...), sigma.At(0)))
	b.Observe("predators", y.Col(1), model.LogNormal(model.Concat(predators...), sigma.At(1)))
	return b.Compile()
}
