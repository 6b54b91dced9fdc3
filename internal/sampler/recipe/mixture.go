package recipe

import (
	"math"
	"math/rand/v2"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Mixture is a mixture of t distributions, one in the frame of each region. It proposes
// jumps, and a point belongs to the region that gives most of its density.
type Mixture struct {
	regions []Region
	chart   bijection.Chart // may be nil
	even    float64         // is added to each weight, in case they are wrong
	offsets []float64       // log share − log det L
	dof     float64
	scratch sync.Pool
}

type mixtureScratch struct{ u, x, charted, terms, work []float64 }

// NewMixture returns the mixture on regions whose frames give the coordinates of chart,
// which may be nil.
func NewMixture(regions []Region, chart bijection.Chart) (*Mixture, error) {
	if len(regions) == 0 {
		return nil, invalid.Errorf("the plan has no modes")
	}
	d, work := regions[0].Frame.Dim(), 0
	// Tails that are heavy at one dimension would miss the mass at many.
	m := &Mixture{regions: regions, chart: chart, even: 1 / float64(len(regions)), dof: 4 + float64(d)}
	for _, r := range regions {
		if r.Frame.Dim() != d || !(r.Weight >= 0) {
			return nil, invalid.Errorf("a mode of the plan has dimension %d and weight %v", r.Frame.Dim(), r.Weight)
		}
		m.offsets, work = append(m.offsets, math.Log(r.Weight+m.even)-r.Frame.LogScale()), max(work, r.Frame.Work())
	}
	m.scratch.New = func() any {
		return &mixtureScratch{make([]float64, d), make([]float64, d), make([]float64, d), make([]float64, len(regions)), make([]float64, work)}
	}
	return m, nil
}

// pick draws a region in proportion to its weight plus even.
func pick(regions []Region, even float64, rng *rand.Rand) int {
	var total float64
	for _, r := range regions {
		total += r.Weight + even
	}
	u := rng.Float64() * total
	for i, r := range regions {
		if u -= r.Weight + even; u < 0 {
			return i
		}
	}
	return 0
}

// weigh returns the log density at x, and the region that gives most of it.
func (m *Mixture) weigh(x []float64) (logProb float64, nearest int) {
	s := m.scratch.Get().(*mixtureScratch)
	defer m.scratch.Put(s)
	if m.chart != nil {
		m.chart.Inverse(s.charted, x)
		x, logProb = s.charted, -m.chart.Forward(s.x, s.charted)
	}
	for i, r := range m.regions {
		r.Frame.Inverse(s.u, x, s.work)
		s.terms[i] = m.offsets[i] - (m.dof+float64(len(x)))/2*math.Log1p(vec.Dot(s.u, s.u)/m.dof)
		if r.Frame.Spec.Curved() {
			s.terms[i] -= r.Frame.Forward(s.x, s.u, s.work)
		}
	}
	return logProb + floats.LogSumExp(s.terms), floats.MaxIdx(s.terms)
}

// Nearest returns the region of x.
func (m *Mixture) Nearest(x []float64) int {
	_, nearest := m.weigh(x)
	return nearest
}

// LogProb returns the log density, less a constant.
func (m *Mixture) LogProb(x []float64) float64 {
	logProb, _ := m.weigh(x)
	return logProb
}

// Rand writes a draw into dst.
func (m *Mixture) Rand(dst []float64, rng *rand.Rand) error {
	m.draw(dst, func(u []float64) *bijection.Frame {
		vec.Normals(u, rng)
		floats.Scale(math.Sqrt(m.dof/distuv.ChiSquared{K: m.dof, Src: rng}.Rand()), u)
		return m.regions[pick(m.regions, m.even, rng)].Frame
	})
	return nil
}

// draw writes the x of the u that white draws, in the frame that it returns.
func (m *Mixture) draw(dst []float64, white func(u []float64) *bijection.Frame) {
	s := m.scratch.Get().(*mixtureScratch)
	defer m.scratch.Put(s)
	if white(s.u).Forward(dst, s.u, s.work); m.chart != nil {
		copy(s.charted, dst)
		m.chart.Forward(dst, s.charted)
	}
}

// Views returns the density in the frame of each region, with local moves confined to it.
func (m *Mixture) Views(density *bijection.Density) []*bijection.View {
	views := make([]*bijection.View, len(m.regions))
	for i, r := range m.regions {
		if views[i] = (&bijection.View{Density: density, Frame: r.Frame}); len(views) > 1 {
			views[i].Admits = func(x []float64) bool { return m.Nearest(x) == i }
		}
	}
	return views
}
