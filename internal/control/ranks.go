package control

import (
	"math"
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/grid"
)

// An index is counted in the bins of package grid from −side to side − 1, which reach to
// ±7. One beyond that goes into the last.
const (
	side  = 96
	bins  = 2 * side
	reach = 6.99
)

// Ranks is one replica's measure of an index z.
type Ranks struct {
	// Weights are those of the bins from number From on.
	From    int     `json:"from"`
	Weights []int32 `json:"weights"`

	// Excess has the weighted sum of z + s in each bin. With the momentum that is 0.
	Excess []float32 `json:"excess,omitempty"`
}

// NewRanks returns an empty measure.
func NewRanks(kind Kind) *Ranks {
	r := &Ranks{From: -side, Weights: make([]int32, bins)}
	if kind == FromStein {
		r.Excess = make([]float32, bins)
	}
	return r
}

// Add adds an atom.
func (r *Ranks) Add(z, s float64, weight int) {
	excess := z + s
	if size := math.Abs(z); !(size <= reach) {
		z, excess = math.Copysign(reach, z), excess*reach/size // g_t falls off like 1/|z|
	}
	bin := grid.Bin(z) + side
	if r.Weights[bin] += int32(weight); r.Excess != nil {
		r.Excess[bin] += float32(float64(weight) * excess)
	}
}

// Trim drops the empty bins at both ends. Nothing can be added afterwards.
func (r *Ranks) Trim() {
	empty := func(i int) bool { return r.Weights[i] == 0 && (r.Excess == nil || r.Excess[i] == 0) }
	from, to := 0, len(r.Weights)
	for from < to && empty(from) {
		from++
	}
	for from < to && empty(to-1) {
		to--
	}
	if r.From, r.Weights = r.From+from, r.Weights[from:to]; r.Excess != nil {
		r.Excess = r.Excess[from:to]
	}
}

// Valid reports whether the bins are in range.
func (r *Ranks) Valid() bool {
	return r.From >= -side && r.From <= side-len(r.Weights) && (len(r.Excess) == 0 || len(r.Excess) == len(r.Weights))
}

// Pooled is the sum of the Ranks of several replicas.
type Pooled struct{ weights, excess [bins]float64 }

// Add adds valid Ranks.
func (p *Pooled) Add(r *Ranks) {
	for i, w := range r.Weights {
		p.weights[r.From+side+i] += float64(w)
	}
	for i, e := range r.Excess {
		p.excess[r.From+side+i] += float64(e)
	}
}

// Mills returns Φ(z)/φ(z) and (1 − Φ(z))/φ(z), as they are at the middle of z's bin. The solution
// g_t of g′ − z·g = 1{z ≤ t} − Φ(t) is the first times 1 − Φ(t) for z ≤ t, and the second times Φ(t) beyond.
func Mills(z float64) (below, above float64) {
	f, bin := factors(), grid.Bin(math.Copysign(reach, z))+side
	if math.Abs(z) <= reach {
		bin = grid.Bin(z) + side
	}
	return f.below[bin], f.above[bin]
}

// factors are Φ at the lower edge of each bin, and Mills at its middle.
var factors = sync.OnceValue(func() (f *struct{ normal, below, above [bins]float64 }) {
	f, normal := new(struct{ normal, below, above [bins]float64 }), distuv.UnitNormal
	for b := range bins {
		edge := grid.Edge(b - side)
		middle := (edge + grid.Edge(b+1-side)) / 2
		f.normal[b], f.below[b], f.above[b] = normal.CDF(edge), normal.CDF(middle)/normal.Prob(middle), normal.CDF(-middle)/normal.Prob(middle)
	}
	return f
})

// Levels relates the share of a run's weight that lies below a point to the probability
// that does. The nil Levels takes them to be equal.
type Levels struct {
	share, probability []float64
	left               float64
}

// Levels returns the relation for the quantity of v.
func (p *Pooled) Levels(v *Variate) *Levels {
	f := factors()
	var total, share, left float64
	var right [bins + 1]float64
	for b := bins - 1; b >= 0; b-- {
		total, right[b] = total+p.weights[b], right[b+1]+p.excess[b]*f.above[b]
	}
	if total == 0 {
		return nil
	}
	l := &Levels{share: []float64{0}, probability: []float64{0}, left: v.Left}
	for b := 1; b < bins; b++ {
		share, left = share+p.weights[b-1]/total, left+p.excess[b-1]*f.below[b-1]
		better := f.normal[b] - ((1-f.normal[b])*left+f.normal[b]*right[b])/total
		l.share = append(l.share, max(0, min(share, 1)))
		l.probability = append(l.probability, max(0, min(share+v.Rank*(better-share), 1)))
	}
	l.share, l.probability = append(l.share, 1), append(l.probability, 1)
	// Signed weights and noise can make either fall in places.
	slices.Sort(l.share)
	slices.Sort(l.probability)
	return l
}

// Share returns the share of the weight below the quantile at a probability.
func (l *Levels) Share(probability float64) float64 {
	if l == nil {
		return probability
	}
	return interpolate(l.probability, l.share, probability)
}

// Probability is the inverse of Share.
func (l *Levels) Probability(share float64) float64 {
	if l == nil {
		return share
	}
	return interpolate(l.share, l.probability, share)
}

// Left returns the share of a quantile's standard error that is left.
func (l *Levels) Left() float64 {
	if l == nil {
		return 1
	}
	return l.left
}

func interpolate(from, to []float64, v float64) float64 {
	if v <= 0 || v >= 1 {
		return v
	}
	i := sort.SearchFloat64s(from, v)
	return to[i-1] + (to[i]-to[i-1])*(v-from[i-1])/(from[i]-from[i-1])
}
