package glm

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

func TestOfferedChartIsTheModelInOtherCoordinates(t *testing.T) {
	for _, v := range variants {
		for i, right := range []string{
			"0 + (1 | class)",
			"a + b + offset(o) + (1 | class) + (1 | school)",
			"a + (1 | class) + (1 | school) + (1 | rater)",
			"a + (o | class) + (1 | school) + (0 + b | rater)",
		} {
			for _, report := range []bool{false, true} {
				if v.family == Ordered && i == 0 || report && v.family != Gaussian {
					continue
				}
				t.Run(fmt.Sprint(v, right, report), func(t *testing.T) {
					m := v.simulate(80, uint64(i)).model(t, v.left+" ~ "+right, Settings{Family: v.family, Link: v.link, GroupEffects: report})
					chart, name := bijection.Offered(m)
					require.Equal(t, "groups", name)
					d := m.Dim()
					require.Equal(t, d, chart.Dim())
					u, x, back, grad := point(d, 1), make([]float64, d), make([]float64, d), make([]float64, d)
					u[m.layout.SD] = []float64{-3.5, 0.4, 3.2, -1.3}[i]
					logDet := chart.Forward(x, u)
					require.InDelta(t, m.LogProb(x)+logDet, chart.LogProbGrad(grad, u), 1e-8)
					require.InDeltaSlice(t, fd.Gradient(nil, chart.LogProb, u, &fd.Settings{Formula: fd.Central, Step: 1e-5}), grad, 1e-5)

					jacobian := mat.NewDense(d, d, nil)
					fd.Jacobian(jacobian, func(x, u []float64) { chart.Forward(x, u) }, u, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-5})
					want, _ := mat.LogDet(jacobian)
					require.InDelta(t, want, logDet, 1e-6)
					chart.Inverse(back, x)
					require.InDeltaSlice(t, u, back, 1e-8)
				})
			}
		}
	}
}

// A stored run is checked against the model's own coordinates, on whatever processor and
// in whatever version. Other tests vouch for the density; this one holds it still.
func TestOwnCoordinatesNeverChange(t *testing.T) {
	for v, want := range map[variant]float64{{Gaussian, Identity, "y"}: -59.671286932419, {Student, Identity, "y"}: -122.432009745657} {
		s := v.simulate(30, 0)
		onEachPath(t, func(t *testing.T) {
			m := s.model(t, "y ~ a + (o | class) + (b | school) + (1 | rater)", Settings{Family: v.family})
			require.InDelta(t, want, m.LogProb(point(m.Dim(), 1)), 1e-10)
		})
	}
}

// misfit returns the mean square of the chart's gradient less a standard normal's, at
// standard normal points, for each coordinate.
func misfit(m *Model) float64 {
	const points = 200
	chart, _ := bijection.Offered(m)
	u, grad, rng, sum := make([]float64, m.Dim()), make([]float64, m.Dim()), testkit.Rand(1), 0.0
	for range points {
		for i := range u {
			u[i] = rng.NormFloat64()
		}
		chart.LogProbGrad(grad, u)
		vec.AddScaled(grad, grad, 1, u)
		sum += vec.Dot(grad, grad)
	}
	return sum / points / float64(m.Dim())
}

// The speed of group terms rests on this, whether the groups differ little or much.
func TestChartIsNearlyStandardNormal(t *testing.T) {
	for _, family := range []Family{Gaussian, Binomial, Poisson, Student} {
		for _, sd := range []float64{0, 0.3, 1.5} {
			if testing.Short() && (sd != 0.3 || family > Binomial) {
				continue
			}
			rng, s := testkit.Rand(1), sample{map[string][]float64{}, map[string][]string{}}
			effects := point(400, 2)
			for i := range 1200 {
				class, rater, x := i/12, rng.IntN(30), rng.NormFloat64()
				eta := 0.5 + x/2 + 2*sd*(effects[class]+effects[100+class/5]+effects[200+rater]+x*effects[300+class]/3)/math.Sqrt(3)
				y := eta + rng.NormFloat64()
				switch family {
				case Binomial:
					y = math.Floor(rng.Float64() + expit(eta))
				case Poisson:
					y = math.Floor(math.Max(math.Exp(eta)+math.Exp(eta/2)*rng.NormFloat64()+0.5, 0))
				}
				s.numbers["y"], s.numbers["x"] = append(s.numbers["y"], y), append(s.numbers["x"], 10+3*x)
				for name, level := range map[string]int{"class": class, "school": class / 5, "rater": rater} {
					s.text[name] = append(s.text[name], fmt.Sprint(name, level))
				}
			}
			for _, formula := range []string{"y ~ x + (1 | school/class) + (1 | rater)", "y ~ x + (x | class) + (1 | school)"} {
				require.Less(t, misfit(s.model(t, formula, Settings{Family: family, GroupEffects: true})), 0.15, "%v, sd %v, %s", family, sd, formula)
			}
		}
	}
}

// With so little noise the sufficient statistics would cancel, and the rows take over.
func TestTinyNoiseWithGroups(t *testing.T) {
	v := variants[0]
	s := v.simulate(64, 1)
	for i, a := range s.numbers["a"] {
		s.numbers["y"][i] = a*float64(1+i%8) + math.Sin(float64(i%8))*100 + 1e-4*s.numbers["o"][i]
	}
	m := s.model(t, "y ~ a + (a | class)", Settings{GroupEffects: true, Priors: Priors{"sd": Normal(0, 100)}})
	chart, _ := bijection.Offered(m)
	x, values, theta := make([]float64, m.Dim()), make([]float64, m.Dim()), map[string]float64{}
	var gaps []float64
	for seed := range uint64(3) {
		// Only the effects move, so that the Jacobian stays the same.
		u := point(m.Dim(), seed)
		clear(u[:m.effects])
		chart.Forward(x, u)
		m.Constrain(values, x)
		for i, name := range m.Names() {
			theta[name] = values[i]
		}
		require.InEpsilon(t, 3e-5, theta["sigma"], 0.5)
		gaps = append(gaps, chart.LogProb(u)-v.jointWithBlocks(s, theta, slopeCases[0].blocks, defaultSDs, 1))
		require.InDelta(t, gaps[0], gaps[seed], 1e-5)
	}
}

// A model that can be made has a chart to start in, unless its data are absurd.
func TestChartOfAwkwardData(t *testing.T) {
	rng := testkit.Rand(5)
	pick := func(list ...string) string { return list[rng.IntN(len(list))] }
	cases := 100
	if testing.Short() {
		cases = 20
	}
	for i := range cases {
		v := allVariants[i%len(allVariants)]
		s := v.simulate([]int{2, 3, 9, 40}[rng.IntN(4)], uint64(i))
		y, a, o := s.numbers["y"], s.numbers["a"], s.numbers["o"]
		twist := pick("none", "huge response", "no events", "far slope", "tiny slope", "huge offset", "one level", "slope by group")
		for j := range y {
			switch twist {
			case "huge response":
				y[j] *= math.Pow(1e4, float64(j%8/3))
			case "no events":
				y[j] *= float64(j % 8 / 7)
			case "far slope":
				a[j] += 1e9
			case "tiny slope":
				a[j] *= 1e-20
			case "huge offset":
				o[j] *= 300
			case "one level":
				s.text["school"][j] = "all"
			case "slope by group":
				a[j] = float64(j % 8)
			}
		}
		formula := v.left + " ~ " + pick("1", "0", "a + offset(o)", "a + class") + pick(" + (1 | class)", " + (a | class)", " + (a || class)") +
			pick("", " + (1 | school)", " + (0 + a | rater)", " + (1 | rater) + (1 | class:rater)")
		m, err := New(s.data(t), formula, Settings{Family: v.family, Link: v.link})
		if err != nil {
			require.ErrorIs(t, err, invalid.Err)
			continue
		}
		what := fmt.Sprint(v, formula, ", rows ", len(y), ", ", twist)
		chart, _ := bijection.Offered(m)
		if chart == nil {
			require.Contains(t, twist, "huge", what)
			continue
		}
		u, x := point(m.Dim(), 1), make([]float64, m.Dim())
		value, logDet := chart.LogProb(u), chart.Forward(x, u)
		require.InDelta(t, value, m.LogProb(x)+logDet, 1e-6*(1+math.Abs(value)), what)
	}
}

func TestFailedFitIsNotOffered(t *testing.T) {
	s := simulate(Poisson, 40, 0.5, 1)
	floats.Scale(1000, s.numbers["o"])
	chart, _ := bijection.Offered(s.model(t, "y ~ a + offset(o) + (1 | class)", Settings{Family: Poisson}))
	require.Nil(t, chart)
}
