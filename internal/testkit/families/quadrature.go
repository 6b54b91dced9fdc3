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

// integrate returns the moments of the quantities of a model with one or two coordinates. A coarse
// grid about the origin finds the summit, and a fine one about that gives the moments.
func integrate(target model.Target, cells int) (mean, sd []float64) {
	const scale, reach = 0.1, 1000
	coarse := slices.Repeat([]axis{{scale: scale, reach: reach, cells: cells / 3}}, target.Dim())
	fine := slices.Repeat([]axis{{scale: scale, reach: reach, cells: cells}}, target.Dim())
	top := math.Inf(-1)
	each(coarse, func(x []float64, _ float64) {
		logProb := target.LogProb(x)
		if logProb > top {
			top = logProb
			for i, v := range x {
				fine[i].center = v
			}
		}
	})
	var sums tally
	values := make([]float64, len(target.Names()))
	each(fine, func(x []float64, volume float64) {
		target.Constrain(values, x)
		sums.add(math.Exp(target.LogProb(x)-top)*volume, values...)
	})
	return sums.mean(), sums.sd()
}

// cellsOf returns how many cells each axis needs.
func cellsOf(dim int) int {
	if dim == 1 {
		return 20_000
	}
	return 400
}

// solve returns the case of a model with one or two coordinates.
func solve(b *model.Builder, note string) (Case, error) {
	target, err := b.Compile()
	if err != nil {
		return Case{}, err
	}
	mean, sd := integrate(target, cellsOf(target.Dim()))
	return Case{Target: target, Mean: mean, SD: sd, Note: note}, nil
}
