package conflict

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// The changes to a parameter's posterior that count as a conflict.
const (
	inflated  = 2   // times its sd
	deflated  = 0.8 // likewise: a 90% interval then covers 80%
	belowREML = 0.9 // times the sd at the most likely variances, which is itself too small
	moved     = 1   // of its sds, for a coefficient that another parameter's prior moves
	apart     = 2.5 // of its sds, for the log of a standard deviation
)

// summary is about the posterior mean and sd of each of the first parameters.
type summary struct{ means, sds []float64 }

// band holds what the data may be said to give.
type band struct {
	narrowest, widest *summary
	deflated          float64 // the share of the narrowest sd that counts as a conflict
}

// compare says how the coefficients of got fall outside a band, for the worst of each kind.
func (b *Model) compare(got *summary, want band, source string) (symptoms []string) {
	if b.Aux == 0 {
		return nil
	}
	shifts, under, over := make([]float64, b.Aux), make([]float64, b.Aux), make([]float64, b.Aux)
	for i, p := range b.Parameters[:b.Aux] {
		if p.Class == prior.CutpointsClass { // it stands for none that is reported
			continue
		}
		shift := func(s *summary) float64 { return math.Abs(got.means[i]-s.means[i]) / s.sds[i] }
		shifts[i] = min(shift(want.narrowest), shift(want.widest))
		under[i], over[i] = 1-got.sds[i]/want.narrowest.sds[i], got.sds[i]/want.widest.sds[i]
	}
	if i := floats.MaxIdx(shifts); shifts[i] > moved {
		symptoms = append(symptoms, b.describeMove(i, got.means[i], want.widest.means[i], source))
	}
	if i := floats.MaxIdx(under); 1-under[i] < want.deflated {
		symptoms = append(symptoms, fmt.Sprintf("the sd of %s is only %s where %s about %s",
			b.Parameters[i].Name, prior.Rounded(got.sds[i], 2), source, prior.Rounded(want.narrowest.sds[i], 2)))
	}
	if i := floats.MaxIdx(over); over[i] > inflated {
		symptoms = append(symptoms, fmt.Sprintf("the sd of %s is about %s times too large", b.Parameters[i].Name, prior.Rounded(over[i], 2)))
	}
	return symptoms
}

func (b *Model) describeMove(i int, got, want float64, source string) string {
	name := b.Parameters[i].Name
	if i < b.Beta && b.Aux > 1 {
		name += ", with the predictors at their means,"
	}
	return fmt.Sprintf("%s is held near %s where %s about %s", name, prior.Rounded(got, 3), source, prior.Rounded(want, 3))
}

const theData = "the data say"

// effectOnCoefficients says what the other parameters' default priors do to the coefficients.
// To narrow and move them a little is the job of their own, so those stay as they are.
//
// With few groups, a prior that is flat in a standard deviation widens intervals without end, and
// one that is flat in its log, as in REML, narrows them. So each judges only the opposite fault.
func (m *modes) effectOnCoefficients() []string {
	wide, neutral := m.references()
	if slices.Equal(wide, m.held.params) {
		return nil
	}
	got, widest := m.posterior(), m.summarize(wide)
	narrowest := widest
	if !slices.Equal(neutral, wide) {
		narrowest = m.summarize(neutral)
	}
	if got == nil || widest == nil || narrowest == nil {
		return nil
	}
	return m.compare(got, band{narrowest, widest, belowREML}, theData)
}

// references returns the wide priors without those of the coefficients, and the same with
// priors that are flat in the logs of the groups' standard deviations.
func (m *modes) references() (wide, neutral []prior.Parameter) {
	wide = slices.Clone(m.free.params)
	for i, p := range m.held.params[:m.Aux] {
		if p.Class != prior.CutpointsClass {
			wide[i] = p
		}
	}
	neutral = slices.Clone(wide)
	for i := m.SD; i < m.Scalars; i++ {
		if p := &neutral[i]; !p.Custom {
			p.Replace(prior.New(prior.LogNormal, math.Log(p.Unit), 10))
		}
	}
	return wide, neutral
}

// posterior summarizes the coefficients under the priors that are being judged.
func (m *modes) posterior() *summary {
	s := m.held.laplace(m.from)
	if s != nil && m.Chart != nil && slices.Equal(m.held.params, m.Parameters) {
		return m.sampled() // doubt about the variances widens the posterior beyond its curvature
	}
	return s
}

// summarize is for other priors.
func (m *modes) summarize(params []prior.Parameter) *summary {
	l := m.under(params)
	mode, _ := l.summit(m.to)
	return l.laplace(mode)
}

// laplace summarizes the coefficients by the curvature at a mode, or returns nil if that
// is no peak or too dear. In a chart they hardly depend on the other coordinates.
func (l *landscape) laplace(mode []float64) *summary {
	const most = 500
	n, p := l.Scalars, l.Aux
	if l.Chart != nil {
		n = p
	}
	if p == 0 || n > most {
		return nil
	}
	steps := slices.Clone(l.steps[:n])
	l.measure(steps, mode)
	s := &summary{l.values(mode)[:p], make([]float64, p)}
	at, slopes, shifted := slices.Clone(mode), make([]float64, len(mode)), make([]float64, len(mode))
	l.height(slopes, at)
	curvature, jacobian := mat.NewSymDense(n, nil), mat.NewDense(n, p, nil)
	for j, step := range steps {
		const part = 0.01 // of a step, which is the unit of both matrices
		at[j] += part * step
		l.height(shifted, at)
		for k := j; k < n; k++ {
			curvature.SetSym(j, k, (slopes[k]-shifted[k])*steps[k]/part)
		}
		for i, v := range l.values(at)[:p] {
			jacobian.Set(j, i, (v-s.means[i])/part)
		}
		at[j] = mode[j]
	}
	var factor mat.Cholesky
	var solved mat.Dense
	if !factor.Factorize(curvature) || factor.SolveTo(&solved, jacobian) != nil {
		return nil
	}
	for i := range p {
		s.sds[i] = math.Sqrt(mat.Dot(jacobian.ColView(i), solved.ColView(i)))
	}
	return s
}

// sampled summarizes the parameters at standard normal points of the chart, which counts every
// mode that it knows. A positive parameter is taken by its log.
func (b *Model) sampled() *summary {
	// In each coordinate the points are the normal's quantiles, in an order of its own.
	const points = 1000
	rng, u := rand.New(rand.NewPCG(1, 3)), make([]float64, b.Dim)
	quantiles, orders := make([]float64, points), make([][]int, b.Effects)
	for k := range quantiles {
		quantiles[k] = distuv.UnitNormal.Quantile((float64(k) + 0.5) / points)
	}
	for i := range orders {
		orders[i] = rng.Perm(points)
	}
	draws := dense.Zeros(points, b.Scalars)
	for k := range points {
		for i, order := range orders {
			u[i] = quantiles[order[k]]
		}
		for i, v := range b.values(u) {
			if b.Parameters[i].Positive {
				v = math.Log(v)
			}
			draws[i][k] = v
		}
	}
	s := &summary{make([]float64, b.Scalars), make([]float64, b.Scalars)}
	for i, x := range draws {
		s.means[i], s.sds[i] = stat.MeanStdDev(x, nil)
	}
	return s
}

// Against says how a model with group terms differs from the same one with centered variables,
// in its coefficients and in the standard deviations of some slopes.
func (b *Model) Against(centered *Model, slopes []int) []string {
	const source = "centering gives"
	got, want := b.sampled(), centered.sampled()
	symptoms := b.compare(got, band{want, want, deflated}, source)
	for _, i := range slopes {
		if math.Abs(got.means[i]-want.means[i]) > apart*want.sds[i] {
			symptoms = append(symptoms, b.describeMove(i, math.Exp(got.means[i]), math.Exp(want.means[i]), source))
		}
	}
	return symptoms
}
