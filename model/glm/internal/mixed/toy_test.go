package mixed

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/testkit"
)

// toy is a Gaussian or Poisson regression, written as plainly as can be. Every parameter
// but the correlations has a standard normal prior.
type toy struct {
	Regression
	terms   []Term
	layout  *Layout
	columns [][]float64
	y       []float64
	scalars int
}

// design gives the group terms of a toy, from its factors and two columns.
type design func(school, class, rater Term, x, far Column) []Term

func with(t Term, columns ...Column) Term {
	t.Columns = columns
	return t
}

var designs = map[string]design{
	"one":     func(_, class, _ Term, _, _ Column) []Term { return []Term{class} },
	"nested":  func(school, class, _ Term, _, _ Column) []Term { return []Term{class, school} },
	"crossed": func(school, class, rater Term, _, _ Column) []Term { return []Term{rater, class, school} },
	"two far": func(school, _, rater Term, _, far Column) []Term {
		return []Term{with(school, nil, far), with(rater, nil, far)}
	},
	"slopes": func(school, class, rater Term, x, far Column) []Term {
		return []Term{with(class, nil, x), with(school, nil, x, far), with(rater, x)}
	},
}

func newToy(d design, rows, coefficients int, gaussian bool, collapse int) *toy {
	rng := testkit.Rand(1000) // not the seed of a column
	factor := func(levels int, level func(row int) int) Term {
		t := Term{Levels: levels, Columns: []Column{nil}}
		for i := range rows {
			t.Index = append(t.Index, int32(level(i)))
		}
		return t
	}
	t := &toy{Regression: Regression{Coefficients: coefficients, Gaussian: gaussian, Count: float64(rows), Collapse: collapse}}
	t.columns = [][]float64{slices.Repeat([]float64{1}, rows)}
	for j := 1; j < coefficients; j++ {
		t.columns = append(t.columns, point(rows, uint64(j)))
	}
	far := point(rows, 99)
	for i := range far {
		far[i] = 1 + far[i]/30
	}
	class := factor(6, func(i int) int { return i % 6 })
	t.terms = d(factor(3, func(i int) int { return i % 6 / 2 }), class, factor(4, func(i int) int { return i / 6 % 4 }), t.columns[1], far)
	for i, level := range class.Index {
		eta := 1 + t.columns[1][i]*math.Sin(float64(level)) + math.Cos(float64(3*level))/2
		if gaussian {
			t.y = append(t.y, eta+rng.NormFloat64()/2)
		} else {
			t.y = append(t.y, distuv.Poisson{Lambda: math.Exp(eta), Src: rng}.Rand())
		}
	}
	if gaussian {
		t.Own, t.Noise = 1, 1
	}
	t.scalars = coefficients + t.Own
	for _, term := range t.terms {
		t.scalars += len(term.Columns)
		t.Concentration = append(t.Concentration, 2)
	}
	return t
}

func (t *toy) rows() Rows {
	return Rows{
		Start:       zeros(t.scalars - t.Coefficients - t.Own),
		EachBlock:   func(visit func([][]float64, int)) { visit(t.columns, 0) },
		NormalPrior: func(int, float64) (mean, precision float64) { return 0, 1 },
		Working: func(i int, eta float64, _ []float64) (weight, slope float64) {
			if t.Gaussian {
				return 1, t.y[i] - eta
			}
			return math.Exp(eta), t.y[i] - math.Exp(eta)
		},
	}
}

func (t *toy) chart() *Chart {
	t.layout = NewLayout(t.terms)
	return New(t.layout, t.Regression, t, t.rows())
}

// row returns a row's log likelihood, and its derivatives for eta and log sigma.
func (t *toy) row(i int, eta float64, x []float64) (logp, dEta, dLogSigma float64) {
	if !t.Gaussian {
		return t.y[i]*eta - math.Exp(eta), t.y[i] - math.Exp(eta), 0
	}
	logSigma := x[t.Coefficients]
	z := (t.y[i] - eta) / math.Exp(logSigma)
	return -z*z/2 - logSigma, z / math.Exp(logSigma), z*z - 1
}

func (t *toy) fixed(i int, x []float64) (eta float64) {
	for j, column := range t.columns {
		eta += x[j] * column[i]
	}
	return eta
}

func (t *toy) LogLikelihood(grad, slopes, x, effects []float64) (sum float64) {
	clear(slopes)
	for i := range t.y {
		eta := t.fixed(i, x)
		for _, index := range t.layout.Index {
			eta += effects[index[i]]
		}
		logp, dEta, dLogSigma := t.row(i, eta, x)
		sum += logp
		if grad == nil {
			continue
		}
		for j, column := range t.columns {
			grad[j] += dEta * column[i]
		}
		grad[t.Coefficients] += dLogSigma
		for _, index := range t.layout.Index {
			slopes[index[i]] += dEta
		}
	}
	return sum
}

func (t *toy) LogPrior(grad, x []float64) float64 {
	x = x[:t.scalars]
	if grad != nil {
		add(grad[:t.scalars], -1, x)
	}
	return -dot(x, x) / 2
}

// lkjVolume holds the integrals of det R over the correlation matrices of each size.
var lkjVolume = []float64{1: 1, 2: 4.0 / 3, 3: 3 * math.Pi * math.Pi / 16}

// joint is the log density of what Chart.Values writes, straight from the model's definition.
func (t *toy) joint(values []float64, parameters int) float64 {
	sum, eta := t.LogPrior(nil, values), zeros(len(t.y))
	logSDs, correlations, effects := values[t.Coefficients+t.Own:], values[t.scalars:], values[parameters:]
	for _, term := range t.terms {
		q := len(term.Columns)
		r, covariance := mat.NewSymDense(q, nil), mat.NewSymDense(q, nil)
		for j := range q {
			r.SetSym(j, j, 1)
			for k := j + 1; k < q; k++ {
				r.SetSym(j, k, correlations[0])
				correlations = correlations[1:]
			}
			for k := j; k < q; k++ {
				covariance.SetSym(j, k, r.At(j, k)*math.Exp(logSDs[j]+logSDs[k]))
			}
		}
		sum += math.Log(mat.Det(r) / lkjVolume[q])
		normal, _ := distmv.NewNormal(zeros(q), covariance, nil)
		for level := range term.Levels {
			sum += normal.LogProb(row(effects, level, q)) + float64(q)*special.LogRootTwoPi
		}
		for i, level := range term.Index {
			for j, column := range term.Columns {
				eta[i] += column.at(i) * effects[int(level)*q+j]
			}
		}
		logSDs, effects = logSDs[q:], effects[q*term.Levels:]
	}
	for i := range eta {
		logp, _, _ := t.row(i, eta[i]+t.fixed(i, values), values)
		sum += logp
	}
	return sum
}

func point(n int, seed uint64) []float64 {
	rng, x := testkit.Rand(seed), zeros(n)
	for i := range x {
		x[i] = 0.7 * rng.NormFloat64()
	}
	return x
}

// logJacobian returns log |det f′(x)| by differences.
func logJacobian(f func(y, x []float64), x []float64) float64 {
	jacobian := mat.NewDense(len(x), len(x), nil)
	fd.Jacobian(jacobian, f, x, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-5})
	logDet, _ := mat.LogDet(jacobian)
	return logDet
}
