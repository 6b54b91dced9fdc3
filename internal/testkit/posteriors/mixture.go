package posteriors

import (
	"math"

	"github.com/umcmc/umcmc/model"
)

func mixture(d Data) (model.Target, error) {
	var b model.Builder
	mu := b.Vector("mu", 2, model.Ordered())
	sigma := b.Vector("sigma", 2, model.Positive())
	theta := b.Scalar("theta", model.Interval(0, 1))
	b.Prior(mu, model.Normal(0, 2))
	b.Prior(sigma, model.Normal(0, 2))
	b.Prior(theta, model.Beta(5, 5))
	b.Observe("y", model.Const(d.Y), model.Either(theta, model.Normal(mu.At(0), sigma.At(0)), model.Normal(mu.At(1), sigma.At(1))))
	return b.Compile()
}

func hiddenMarkov(d Data) (model.Target, error) {
	var b model.Builder
	from0 := b.Vector("theta1", 2, model.Simplex()).Log()
	from1 := b.Vector("theta2", 2, model.Simplex()).Log()
	mu := b.Vector("mu", 2, model.PositiveOrdered())
	b.Prior(mu, model.Normal([]float64{3, 10}, 1))
	y := model.Const(d.Y)
	emit0, emit1 := model.Normal(mu.At(0), 1).LogProb(y), model.Normal(mu.At(1), 1).LogProb(y)

	// The forward algorithm: the log probability of the data so far, and of ending in each state.
	half := model.Const(math.Log(0.5))
	in0, in1 := half.Add(emit0.At(0)), half.Add(emit1.At(0))
	for t := 1; t < y.Len(); t++ {
		to0 := in0.Add(from0.At(0)).LogAddExp(in1.Add(from1.At(0)))
		to1 := in0.Add(from0.At(1)).LogAddExp(in1.Add(from1.At(1)))
		in0, in1 = to0.Add(emit0.At(t)), to1.Add(emit1.At(t))
	}
	b.AddLogLikelihood("y", in0.LogAddExp(in1))
	return b.Compile()
}
