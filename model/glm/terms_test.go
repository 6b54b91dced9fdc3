package glm

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

// block is a group term: a factor, and the columns of its effects, where "" is the intercept.
type block struct {
	group   string
	columns []string
}

func (b block) effect(j int) string { return strings.TrimPrefix(b.columns[j]+"|"+b.group, "|") }

// lkjVolume holds the integrals of det(R)^(concentration-1), by size and concentration.
var lkjVolume = map[[2]int]float64{{1, 1}: 1, {1, 2}: 1, {2, 1}: 2, {2, 2}: 4.0 / 3, {3, 1}: math.Pi * math.Pi / 2, {3, 2}: 3 * math.Pi * math.Pi / 16}

// sdPrior is the log density of a term's standard deviations, where rate is that of the default prior.
type sdPrior func(b block, sds []float64, rate float64) float64

// defaultSDs follows the manual: an exponential size, and uniform shares.
func defaultSDs(_ block, sds []float64, rate float64) float64 {
	q := len(sds)
	sds = slices.Sorted(slices.Values(sds))
	slices.Reverse(sds) // differences of a share near 1 would be poor
	sizeAndShares := func(dst, sds []float64) {
		trace := floats.Dot(sds, sds)
		for j, sd := range sds {
			dst[j] = sd * sd / trace
		}
		dst[0] = math.Sqrt(trace / float64(q))
	}
	at, jacobian := make([]float64, q), mat.NewDense(q, q, nil)
	sizeAndShares(at, sds)
	fd.Jacobian(jacobian, func(dst, logs []float64) {
		vec.Exp(dst, logs)
		vec.Mul(dst, dst, sds)
		sizeAndShares(dst, slices.Clone(dst))
	}, make([]float64, q), &fd.JacobianSettings{Formula: fd.Central, Step: 1e-4})
	logDet, _ := mat.LogDet(jacobian)
	for _, sd := range sds {
		logDet -= math.Log(sd)
	}
	return distuv.Exponential{Rate: rate}.LogProb(at[0]) + math.Log(math.Gamma(float64(q))) + logDet
}

// jointWithBlocks is variant.joint for any group terms.
func (v variant) jointWithBlocks(s sample, theta map[string]float64, blocks []block, prior sdPrior, concentration int) (sum float64) {
	rate, rows := 1.0, len(s.numbers["y"])
	if v.link == Identity {
		rate = 1 / theta["sigma"]
	}
	shifts := make([]float64, rows)
	for _, b := range blocks {
		q, labels := len(b.columns), s.text[b.group]
		sds, correlation, covariance := make([]float64, q), mat.NewSymDense(q, nil), mat.NewSymDense(q, nil)
		for j, name := range b.columns {
			sds[j] = theta["sd("+b.effect(j)+")"]
			correlation.SetSym(j, j, 1)
			for k, other := range b.columns[:j] {
				if other == "" {
					other = "(Intercept)"
				}
				correlation.SetSym(j, k, theta["cor("+other+","+name+"|"+b.group+")"])
			}
			for k := range j + 1 {
				covariance.SetSym(j, k, sds[j]*sds[k]*correlation.At(j, k))
			}
		}
		sum += prior(b, sds, rate) + float64(concentration-1)*math.Log(mat.Det(correlation)) - math.Log(lkjVolume[[2]int{q, concentration}])
		normal, _ := distmv.NewNormal(make([]float64, q), covariance, nil)
		for i, label := range labels {
			effects := make([]float64, q)
			for j, name := range b.columns {
				if effects[j] = theta[b.effect(j)+"["+label+"]"]; name == "" {
					shifts[i] += effects[j]
				} else {
					shifts[i] += effects[j] * s.numbers[name][i]
				}
			}
			if slices.Index(labels, label) == i {
				sum += normal.LogProb(effects)
			}
		}
	}

	// The rest is the model with a term that has a level for each row, less that term's priors.
	const wide = 1e3
	perRow := sample{s.numbers, map[string][]string{"row": nil}}
	theta["sd(row)"] = wide
	sum -= distuv.Exponential{Rate: rate}.LogProb(wide)
	for i, shift := range shifts {
		perRow.text["row"], theta[fmt.Sprint("row[", i, "]")] = append(perRow.text["row"], fmt.Sprint(i)), shift
		sum -= distuv.Normal{Sigma: wide}.LogProb(shift)
	}
	return sum + v.joint(perRow, theta, make([]float64, rows))
}

func checkJoint(t *testing.T, m *Model, joint func(theta map[string]float64) float64) {
	t.Helper()
	d := m.Dim()
	require.Len(t, m.Names(), d)
	x, values, theta := point(d, 1), make([]float64, d), map[string]float64{}
	m.Constrain(values, x)
	for i, name := range m.Names() {
		theta[name] = values[i]
	}
	require.Len(t, theta, d, "names repeat")
	jacobian := mat.NewDense(d, d, nil)
	fd.Jacobian(jacobian, m.Constrain, x, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-5})
	logDet, _ := mat.LogDet(jacobian)
	require.InDelta(t, joint(theta)+logDet, m.LogProb(x)+optional.Omitted(m), 1e-5)
	checkGradient(t, m, x)
}

var slopeCases = []struct {
	right  string
	blocks []block
}{
	{"a + (a | class)", []block{{"class", []string{"", "a"}}}},
	{"a + (0 + o | rater)", []block{{"rater", []string{"o"}}}},
	{"b + (o || class)", []block{{"class", []string{""}}, {"class", []string{"o"}}}},
	{"1 + (0 + a + b | school) + (1 | rater)", []block{{"school", []string{"a", "b"}}, {"rater", []string{""}}}},
	{"a + b + (o | class) + (b + o | school) + (a | rater)", []block{{"class", []string{"", "o"}}, {"school", []string{"", "b", "o"}}, {"rater", []string{"", "a"}}}},
}

func TestNormalizedDensityWithSlopes(t *testing.T) {
	for k, v := range variants {
		for i, c := range slopeCases {
			if testing.Short() && i != k%len(slopeCases) {
				continue
			}
			t.Run(fmt.Sprint(v, c.right), func(t *testing.T) {
				s := v.simulate(70, uint64(i))
				checkJoint(t, v.model(t, s, c.right), func(theta map[string]float64) float64 {
					return v.jointWithBlocks(s, theta, c.blocks, defaultSDs, 1)
				})
			})
		}
	}
}

func TestCustomPriorsWithSlopes(t *testing.T) {
	v, c := variants[0], slopeCases[4]
	var priors Priors
	for _, text := range []string{"cor=lkj(2)", "sd(b|school)=gamma(2,0.1)", "sd(rater)=lognormal(0,1)", "sd(a|rater)=exponential(3)"} {
		require.NoError(t, priors.Set(text))
	}
	s := v.simulate(70, 1)
	m := s.model(t, "y ~ "+c.right, Settings{Priors: priors, GroupEffects: true})
	checkJoint(t, m, func(theta map[string]float64) float64 {
		return v.jointWithBlocks(s, theta, c.blocks, func(b block, sds []float64, rate float64) float64 {
			rest := distuv.Exponential{Rate: rate}
			switch b.group {
			case "school":
				return rest.LogProb(sds[0]) + distuv.Gamma{Alpha: 2, Beta: 0.1}.LogProb(sds[1]) + rest.LogProb(sds[2])
			case "rater":
				return distuv.LogNormal{Sigma: 1}.LogProb(sds[0]) + distuv.Exponential{Rate: 3}.LogProb(sds[1])
			}
			return defaultSDs(b, sds, rate)
		}, 2)
	})
	require.Subset(t, m.Describe(), []string{
		"prior sd(o|class): exponential(1/sigma) for the root mean square of its term's 2 sds, with uniform shares of the variance",
		"prior sd(o|school): exponential(1/sigma)", "prior sd(b|school): gamma(2, 0.1)", "prior cor((Intercept),b,o|school): lkj(2)",
	})
	m = s.model(t, "y ~ (a | class) + (a | rater)", Settings{Priors: Priors{"cor((Intercept),a|rater)": LKJ(4)}})
	require.Subset(t, m.Describe(), []string{"prior cor((Intercept),a|class): lkj(1)", "prior cor((Intercept),a|rater): lkj(4)"})
}

func TestNamesOfGroupTerms(t *testing.T) {
	s := simulate(Gaussian, 80, 0.5, 1)
	for formula, want := range map[string]string{
		"y ~ 0 + (a + b | class)":    "sigma sd(class) sd(a|class) sd(b|class) cor((Intercept),a|class) cor((Intercept),b|class) cor(a,b|class)",
		"y ~ 0 + (a || class)":       "sigma sd(class) sd(a|class)",
		"y ~ 0 + (1 | school/class)": "sigma sd(school) sd(class:school)",
		"y ~ 0 + (1 | school:rater)": "sigma sd(school:rater)",
	} {
		require.Equal(t, strings.Fields(want), s.model(t, formula, Settings{}).Names())
	}
	names := s.model(t, "y ~ 0 + (a | school)", Settings{GroupEffects: true}).Names()
	require.Equal(t, []string{"school[school0]", "a|school[school0]", "school[school1]"}, names[4:7])
}

func TestDoubtfulGroupTerms(t *testing.T) {
	s := simulate(Gaussian, 16, 0.5, 1)
	s.numbers["zero"] = make([]float64, 16)
	for formula, code := range map[string]string{"y ~ (a | class)": warning.CodeGroupPerRow, "y ~ (a || class)": warning.CodeGroupPerRow, "y ~ (0 + zero | school)": warning.CodeConstantColumn} {
		warnings := s.model(t, formula, Settings{}).Warnings()
		require.NotEmpty(t, warnings, formula)
		require.Equal(t, code, warnings[0].Code)
	}

	data, err := NewData(Column{Name: "y", Numbers: point(60, 1)}, Column{Name: "x", Numbers: point(60, 2)}, Column{Name: "g", Text: slices.Repeat([]string{"a", "b", "c"}, 20)})
	require.NoError(t, err)
	for _, c := range []struct {
		formula string
		priors  Priors
		want    string
	}{
		{"y ~ (factor(x) | g)", nil, "more than 24 effects"},
		{"y ~ (x | g)", Priors{"cor": Normal(0, 1)}, "use lkj(concentration)"},
		{"y ~ (x | g)", Priors{"sd": LKJ(2)}, "sd(g) is no correlation"},
		{"y ~ (x | g)", Priors{"cor": LKJ(0)}, "must be positive"},
		{"y ~ (x || g)", Priors{"cor": LKJ(2)}, "no such parameter"},
	} {
		_, err := New(data, c.formula, Settings{Priors: c.priors})
		require.ErrorIs(t, err, invalid.Err)
		require.ErrorContains(t, err, c.want)
	}
}

// TestNormalizedDensityWithSlopes vouches for the full model, which is normal in the
// coordinates that the short one lacks. So Laplace's method integrates them out exactly.
func TestGaussianNestIsIntegratedOut(t *testing.T) {
	s := simulate(Gaussian, 90, 1, 2)
	for formula, effects := range map[string]int{"y ~ a + (a | class)": 16, "y ~ a + (b | class) + (a || school) + (o | rater)": 24} {
		short, full := s.model(t, formula, Settings{}), s.model(t, formula, Settings{GroupEffects: true})
		d := short.Dim()
		require.Equal(t, full.Dim()-effects, d)
		x, grad, moved := point(full.Dim(), 1), make([]float64, full.Dim()), make([]float64, full.Dim())
		height, precision := full.LogProbGrad(grad, x), mat.NewDense(effects, effects, nil)
		for i := range effects {
			x[d+i]++
			full.LogProbGrad(moved, x)
			x[d+i]--
			floats.SubTo(precision.RawRowView(i), grad[d:], moved[d:])
		}
		var step mat.VecDense
		require.NoError(t, step.SolveVec(precision, mat.NewVecDense(effects, grad[d:])))
		want := height + vec.Dot(grad[d:], step.RawVector().Data)/2 + float64(effects)*special.LogRootTwoPi - math.Log(mat.Det(precision))/2
		require.InDelta(t, want+optional.Omitted(full), short.LogProb(x[:d])+optional.Omitted(short), 1e-8)
		checkGradient(t, short, x[:d])
	}
}
