package stan

import (
	"maps"
	"math"
	"math/bits"
	"slices"
)

// A parameter that the initial values leave out may have a bound that depends on one that they
// give. It can then be drawn only through Stan's transform, at coordinates that hold the given
// value. But Stan finds coordinates only for a whole valid set of values. So the functions here
// move the coordinates of one given variable at a time, and let the transform carry the rest along.

const (
	// A bisection has steps enough to reach 1e20 by doubling, and then the last bit by halving.
	bisectionSteps = 200

	// A creep takes at most mostCreeps calls, and gives up at steps of leastCreep of the way.
	mostCreeps = 10_000
	leastCreep = 1e-9
)

// A placing is the search for the coordinates of one given variable.
type placing struct {
	*Model
	x           []float64
	coordinates []int           // the variable's, in x
	want        map[int]float64 // its values, by their index among the parameters
}

// place moves x so that the given parameters have their values, as far as they can. Bounds
// depend only on earlier variables, so it goes in their order.
func (m *Model) place(x []float64, given map[int]float64) {
	for _, variable := range variables(m.all[:m.params]) {
		p := placing{Model: m, x: x, coordinates: matches(m.coordinates, variable), want: map[int]float64{}}
		for _, i := range matches(m.all[:m.params], variable) {
			if v, ok := given[i]; ok {
				p.want[i] = v
			}
		}
		if len(p.want) > 0 && p.step(1) != nil && !p.bisect() {
			p.creep()
		}
	}
}

// step moves the variable a share of the way to its values, if the later ones stay valid.
func (p placing) step(share float64) error {
	values, moved := p.parameters(p.x), make([]float64, p.dim)
	for i, v := range p.want {
		values[i] = (1-share)*values[i] + share*v
	}
	if err := p.Unconstrain(moved, values); err != nil {
		return err
	}
	for _, c := range p.coordinates {
		p.x[c] = moved[c]
	}
	return nil
}

// creep takes steps that are short enough. It serves ordered vectors, simplexes and the like,
// where all that lies between two valid values is valid.
func (p placing) creep() {
	share := 0.5
	for n := 0; n < mostCreeps && share > leastCreep; n++ {
		switch {
		case p.step(share) != nil:
			share /= 2
		case share == 1:
			return
		default:
			share = min(2*share, 1)
		}
	}
}

// bisect solves for all elements at once, however far they must go. It serves a variable whose
// elements are each a monotone function of one coordinate, and reports whether this one is such.
func (p placing) bisect() bool {
	owners, rising := p.owners()
	if owners == nil {
		return false
	}
	x, searches := slices.Clone(p.x), make([]search, p.dim)
	for range bisectionSteps {
		values := p.parameters(x)
		for i, c := range owners {
			x[c] += searches[c].next((values[i] < p.want[i]) == rising[i])
		}
	}
	values := p.parameters(x)
	for i, v := range p.want {
		if !(math.Abs(values[i]-v) <= 1e-9*max(1, math.Abs(v))) {
			return false
		}
	}
	copy(p.x, x)
	return true
}

// A search doubles its steps until it has passed its goal, and then halves them. It never goes
// much too far, where a later bound could overflow.
type search struct {
	step   float64
	passed bool
}

func (s *search) next(up bool) float64 {
	size := math.Abs(s.step)
	s.passed = s.passed || size > 0 && up != (s.step > 0)
	if s.passed {
		size /= 2
	} else {
		size = max(1, 2*size)
	}
	s.step = size
	if !up {
		s.step = -size
	}
	return s.step
}

// owners returns the coordinate that moves each element, or nil if they are not one to one.
// Stan orders an array's coordinates otherwise than its values, so this asks for each bit of the
// coordinate's number in turn: it nudges those that have the bit, and sees which elements move.
func (p placing) owners() (owners map[int]int, rising map[int]bool) {
	n, before := len(p.coordinates), p.parameters(p.x)
	numbers, rising := map[int]int{}, map[int]bool{}
	for bit := range bits.Len(uint(n)) {
		x := slices.Clone(p.x)
		for j, c := range p.coordinates {
			x[c] += float64((j + 1) >> bit & 1)
		}
		after := p.parameters(x)
		for i := range p.want {
			if after[i] != before[i] {
				numbers[i], rising[i] = numbers[i]|1<<bit, after[i] > before[i]
			}
		}
	}
	distinct := slices.Compact(slices.Sorted(maps.Values(numbers)))
	if n != len(p.want) || len(distinct) != n || distinct[n-1] != n {
		return nil, nil
	}
	owners = map[int]int{}
	for i, number := range numbers {
		owners[i] = p.coordinates[number-1]
	}
	return owners, rising
}

// parameters returns their values at x, which are NaN if Stan fails.
func (m *Model) parameters(x []float64) []float64 {
	f := m.borrow()
	defer m.frames.Put(f)
	copy(f.in, x)
	if m.call(f, false, m.lib.constrain, no, no, address(&f.in[0]), address(&f.out[0]), 0) != nil {
		return slices.Repeat([]float64{math.NaN()}, m.params)
	}
	return slices.Clone(f.out[:m.params])
}
