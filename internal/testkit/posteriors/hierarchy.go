package posteriors

import "github.com/umcmc/umcmc/model"

func eightSchools(d Data) (model.Target, error) {
	var b model.Builder
	z := b.Vector("z", len(d.Y), model.Real())
	mu := b.Scalar("mu", model.Real())
	tau := b.Scalar("tau", model.Positive())
	theta := b.Define("theta", mu.Add(tau.Mul(z)))
	b.Prior(z, model.Normal(0, 1))
	b.Prior(mu, model.Normal(0, 5))
	b.Prior(tau, model.Cauchy(0, 5))
	b.Observe("y", model.Const(d.Y), model.Normal(theta, d.Sigma))
	return b.Compile("theta", "mu", "tau")
}

func eightSchoolsCentered(d Data) (model.Target, error) {
	var b model.Builder
	theta := b.Vector("theta", len(d.Y), model.Real())
	mu := b.Scalar("mu", model.Real())
	tau := b.Scalar("tau", model.Positive())
	b.Prior(theta, model.Normal(mu, tau))
	b.Prior(mu, model.Normal(0, 5))
	b.Prior(tau, model.Cauchy(0, 5))
	b.Observe("y", model.Const(d.Y), model.Normal(theta, d.Sigma))
	return b.Compile()
}

func radon(d Data) (model.Target, error) {
	county := make([]int, len(d.County))
	for i, c := range d.County {
		county[i] = c - 1
	}

	var b model.Builder
	alpha := b.Vector("alpha", d.J, model.Real())
	beta := b.Vector("beta", 2, model.Real())
	muAlpha := b.Scalar("mu_alpha", model.Real())
	sigmaAlpha := b.Scalar("sigma_alpha", model.Positive())
	sigmaY := b.Scalar("sigma_y", model.Positive())
	b.Prior(alpha, model.Normal(muAlpha, sigmaAlpha))
	b.Prior(beta, model.Normal(0, 10))
	b.Prior(muAlpha, model.Normal(0, 10))
	b.Prior(sigmaAlpha, model.Normal(0, 1))
	b.Prior(sigmaY, model.Normal(0, 1))
	x := model.Const([][]float64{d.LogUranium, d.Floor}).T()
	b.Observe("log_radon", model.Const(d.LogRadon), model.Normal(alpha.Index(county).Add(x.MatMul(beta)), sigmaY))
	return b.Compile()
}

// crossed returns the row and the column of each element of a matrix, row by row.
func crossed(rows, cols int) (row, col []int) {
	for i := range rows * cols {
		row, col = append(row, i/cols), append(col, i%cols)
	}
	return row, col
}

func itemResponse(d Data) (model.Target, error) {
	item, person := crossed(d.I, d.J)

	var b model.Builder
	sigmaTheta := b.Scalar("sigma_theta", model.Positive())
	theta := b.Vector("theta", d.J, model.Real())
	sigmaA := b.Scalar("sigma_a", model.Positive())
	a := b.Vector("a", d.I, model.Positive())
	muB := b.Scalar("mu_b", model.Real())
	sigmaB := b.Scalar("sigma_b", model.Positive())
	difficulty := b.Vector("b", d.I, model.Real())
	b.Prior(sigmaTheta, model.Cauchy(0, 2))
	b.Prior(theta, model.Normal(0, sigmaTheta))
	b.Prior(sigmaA, model.Cauchy(0, 2))
	b.Prior(a, model.LogNormal(0, sigmaA))
	b.Prior(muB, model.Normal(0, 5))
	b.Prior(sigmaB, model.Cauchy(0, 2))
	b.Prior(difficulty, model.Normal(muB, sigmaB))
	eta := a.Index(item).Mul(theta.Index(person).Sub(difficulty.Index(item)))
	b.Observe("y", model.Const(d.Y), model.Bernoulli(eta.Logistic()))
	return b.Compile()
}

func lsat(d Data) (model.Target, error) {
	var answers [][]float64 // a row for each student
	for r, last := range d.Cumulative {
		for len(answers) < last {
			answers = append(answers, d.Response[r])
		}
	}

	var b model.Builder
	alpha := b.Vector("alpha", d.T, model.Real())
	theta := b.Vector("theta", len(answers), model.Real())
	beta := b.Scalar("beta", model.Positive())
	b.Prior(alpha, model.Normal(0, 100))
	b.Prior(theta, model.Normal(0, 1))
	b.Prior(beta, model.Normal(0, 100))
	y, ability := model.Const(answers), beta.Mul(theta)
	for k := range d.T {
		b.Observe("response", y.Col(k), model.Bernoulli(ability.Sub(alpha.At(k)).Logistic()))
	}
	return b.Compile()
}
