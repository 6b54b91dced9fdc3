package families

import (
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/model"
)

// axis is a grid that is fine within scale of its center, and ever coarser out to its reach.
type axis struct {
	center, scale, reach float64
	cells                int
}

// all yields the middle and the width of each cell.
func (a axis) all() iter.Seq2[float64, float64] {
	end := math.Asinh(a.reach / a.scale)
	step := 2 * end / float64(a.cells)
	return func(yield func(middle, width float64) bool) {
		for i := range a.cells {
			t := (float64(i)+0.5)*step - end
			if !yield(a.center+a.scale*math.Sinh(t), a.scale*math.Cosh(t)*step) {
				return
			}
		}
	}
}

// tally adds up weighted values of some quantities.
type tally struct {
	weight        float64
	first, second []float64
}

func (t *tally) add(weight float64, values ...float64) {
	if t.first == nil {
		t.first, t.second = make([]float64, len(values)), make([]float64, len(values))
	}
	if !(weight > 0) {
		return
	}
	t.weight += weight
	for c, v := range values {
		t.first[c] += weight * v
		t.second[c] += weight * v * v
	}
}

func (t *tally) mean() []float64 { return floats.ScaleTo(slices.Clone(t.first), 1/t.weight, t.first) }

func (t *tally) sd() []float64 {
	sd := t.mean()
	for c, mean := range sd {
		sd[c] = math.Sqrt(t.second[c]/t.weight - mean*mean)
	}
	return sd
}

// marginal is the mass in each cell of an axis.
type marginal struct {
	axis
	masses []float64
}

// tails returns the 5% and 95% quantiles.
func (m marginal) tails() (quantiles []float64) {
	levels := []float64{0.05 * floats.Sum(m.masses), 0.95 * floats.Sum(m.masses)}
	var below float64
	cell := 0
	for middle, width := range m.all() {
		mass := m.masses[cell]
		for _, level := range levels {
			if below < level && level <= below+mass {
				quantiles = append(quantiles, middle+width*((level-below)/mass-0.5))
			}
		}
		below += mass
		cell++
	}
	return quantiles
}

// each passes every point of the product of the axes to see, with the volume of its cell.
func each(axes []axis, see func(x []float64, volume float64)) {
	x := make([]float64, len(axes))
	var walk func(i int, volume float64)
	walk = func(i int, volume float64) {
		if i == len(axes) {
			see(x, volume)
			return
		}
		for middle, width := range axes[i].all() {
			x[i] = middle
			walk(i+1, volume*width)
		}
	}
	walk(0, 1)
}

// integrate returns the case of a model with one or two coordinates, whose first is its first quantity. A coarse
// grid finds the summit and how far the mass reaches, and one with the given step gives the moments.
func integrate(target model.Target, step float64) (c Case) {
	const scale, depth = 0.1, 45
	coarse := slices.Repeat([]axis{{scale: scale, reach: 1000, cells: 120}}, target.Dim())
	var points [][]float64
	var logProbs []float64
	each(coarse, func(x []float64, _ float64) {
		logProb := target.LogProb(x)
		if !math.IsNaN(logProb) {
			points, logProbs = append(points, slices.Clone(x)), append(logProbs, logProb)
		}
	})
	top, summit := floats.Max(logProbs), points[floats.MaxIdx(logProbs)]
	fine := make([]axis, target.Dim())
	for i, center := range summit {
		reach := scale
		for j, x := range points {
			if logProbs[j] > top-depth {
				reach = max(reach, 1.5*math.Abs(x[i]-center))
			}
		}
		fine[i] = axis{center, scale, reach, int(2 * math.Asinh(reach/scale) / step)}
	}
	var sums tally
	values := make([]float64, len(target.Names()))
	first, last := marginal{axis: fine[0]}, math.NaN()
	each(fine, func(x []float64, volume float64) {
		mass := math.Exp(target.LogProb(x)-top) * volume
		target.Constrain(values, x)
		sums.add(mass, values...)
		if x[0] != last {
			first.masses, last = append(first.masses, 0), x[0]
		}
		if mass > 0 {
			first.masses[len(first.masses)-1] += mass
		}
	})
	return Case{Target: target, Mean: sums.mean(), SD: sums.sd(), Tails: first.tails()}
}

// stepOf returns the step of the fine grid.
func stepOf(dim int) float64 {
	if dim == 1 {
		return 0.002
	}
	return 0.05
}

// solve returns the case of a model with one or two coordinates.
func solve(b *model.Builder, note string) (Case, error) {
	target, err := b.Compile()
	if err != nil {
		return Case{}, err
	}
	c := integrate(target, stepOf(target.Dim()))
	c.Note = note
	return c, nil
}
