package kernel_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

type pointKernel = kernel.Kernel[*kernel.Point]

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func errorOf[T any](_ T, err error) error { return err }

func samples(n int) int {
	if testing.Short() {
		return n / 10
	}
	return n
}

// sphere is the standard normal of a dimension.
type sphere int

func (s sphere) Dim() int { return int(s) }

func (sphere) LogProb(x []float64) (sum float64) {
	for _, v := range x {
		sum -= v * v / 2
	}
	return sum
}

func (s sphere) LogProbGrad(grad, x []float64) float64 {
	for i, v := range x {
		grad[i] = -v
	}
	return s.LogProb(x)
}

// line is a target on the line with no gradient.
type line func(x float64) float64

func (line) Dim() int                      { return 1 }
func (f line) LogProb(x []float64) float64 { return f(x[0]) }

// skewed is a target that is neither normal nor independent: x₀ and
// 2·(x₁ − 0.8·x₀) are the logs of independent Gamma(3, 1) draws.
type skewed struct{}

func unmix(x []float64) (a, b float64) { return x[0], 2 * (x[1] - 0.8*x[0]) }

func (skewed) Dim() int { return 2 }

func (skewed) LogProb(x []float64) float64 {
	a, b := unmix(x)
	return 3*(a+b) - math.Exp(a) - math.Exp(b)
}

func (s skewed) LogProbGrad(grad, x []float64) float64 {
	a, b := unmix(x)
	grad[1] = 2 * (3 - math.Exp(b))
	grad[0] = 3 - math.Exp(a) - 0.8*grad[1]
	return s.LogProb(x)
}

func (skewed) draw(dst []float64, rng *rand.Rand) {
	g := distuv.Gamma{Alpha: 3, Beta: 1, Src: rng}
	dst[0] = math.Log(g.Rand())
	dst[1] = math.Log(g.Rand())/2 + 0.8*dst[0]
}

// moments writes functions whose expectations under skewed are all 0.
func (skewed) moments(dst, x []float64) {
	a, b := unmix(x)
	mean, variance := mathext.Digamma(3), mathext.Zeta(2, 3)
	a, b = a-mean, b-mean
	dst[0], dst[1], dst[2] = a, b, a*a+b*b-2*variance
}

// student proposes independent t variables around the mode of skewed.
type student struct{}

var studentT = distuv.StudentsT{Mu: 1, Sigma: 0.8, Nu: 4}

func (student) LogProb(x []float64) float64 { return studentT.LogProb(x[0]) + studentT.LogProb(x[1]) }

func (student) Rand(dst []float64, rng *rand.Rand) error {
	t := studentT
	t.Src = rng
	dst[0], dst[1] = t.Rand(), t.Rand()
	return nil
}

// lopsided is a proposal that is not symmetric, and whose spread varies.
type lopsided struct{ rng *rand.Rand }

func newLopsided(src rand.Source) kernel.MHProposal { return lopsided{rand.New(src)} }

func (lopsided) from(y float64) coupling.Normal {
	return coupling.Normal{Mean: 0.7*y + 0.5, SD: 0.4 + 0.3/(1+y*y)}
}

func (p lopsided) ConditionalLogProb(x, y []float64) (sum float64) {
	for i := range y {
		sum += p.from(y[i]).LogProb(x[i])
	}
	return sum
}

func (p lopsided) ConditionalRand(x, y []float64) []float64 {
	for i := range y {
		x[i] = must(p.from(y[i]).Rand(p.rng))
	}
	return x
}

func gonumProposal(cov *mat.SymDense) func(rand.Source) kernel.MHProposal {
	return func(src rand.Source) kernel.MHProposal {
		p, _ := samplemv.NewProposalNormal(cov, src)
		return p
	}
}

// meetingTime returns the mean meeting time with no lag, and its standard error.
func meetingTime[S any](t *testing.T, k kernel.Kernel[S], pairs int) (mean, se float64) {
	t.Helper()
	rng, times := testkit.Rand(1), make([]float64, pairs)
	for i := range times {
		times[i] = float64(must(lagged.Run(t.Context(), k, lagged.Settings{}, lagged.Visitor[S]{}, rng)).Meeting)
	}
	mean, sd := stat.MeanStdDev(times, nil)
	return mean, stat.StdErr(sd, float64(pairs))
}

// allocations returns those of a single and a coupled step. Unless the pair is
// stepped apart each time, it would meet and take a cheaper path.
func allocations[S any](k kernel.Kernel[S]) float64 {
	rng := testkit.Rand(1)
	x, y := must(k.Start(rng)), must(k.Start(rng))
	return testing.AllocsPerRun(3, func() {
		for range 100 {
			if err := k.Step(x, rng); err != nil {
				panic(err)
			}
			must(k.CoupledStep(x, y, rng))
		}
	})
}
