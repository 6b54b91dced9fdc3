package shape

import (
	"cmp"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// maxScales and maxHubs bound the cost of a step, for each coordinate.
	maxScales = 40
	maxHubs   = 20

	// A scale counts if one standard deviation of it changes a precision by leastEffect, in logs.
	// With funnelEffect it makes a funnel.
	leastEffect  = 0.1
	funnelEffect = 0.5

	// maxRough bounds the scales that are not exact. The search ends after so many candidates that are none.
	maxRough = 2
	patience = 20

	// The pattern of a Hessian comes from sampleColumns of its columns. A neighbour is
	// within the band if it is no further than nearby.
	sampleColumns = 12
	nearby        = 4

	// With no more than fewLeaves, the band is the whole matrix.
	fewLeaves = 12
)

// scale is a coordinate s on which the precision of some others depends as exp(rate·s).
type scale struct {
	index    int
	rate     float64
	step     float64 // a change in it that shows the dependence
	affected []int
	exact    bool // the precision has that form to rounding, as in a normal hierarchy
}

// structure is a Conditional to try, and the share of the divergence that it may leave and be taken.
type structure struct {
	*bijection.Conditional
	worth float64
}

// prober measures the derivatives of the gradient around a sample's draws. Scales show in the
// third derivatives, and hubs and bands in the Hessian's pattern.
type prober struct {
	*pilot.Scout
	sample
	units  []float64 // conditional standard deviations
	spread []float64 // marginal ones
	failed bool      // some gradient was not finite
}

// findStructures returns those worth trying on a sample: with the exact scales, and with a few rough
// ones beside them, or in high dimension with a band alone.
func findStructures(s *pilot.Scout, train sample, old *bijection.Conditional) (found []structure) {
	p := &prober{Scout: s, sample: train, units: conditionalSD(train.grad), spread: train.x.Centered().Squares()}
	for i, variance := range p.spread {
		p.spread[i] = math.Sqrt(variance)
	}
	if !is.AllFinite(p.units) || floats.Min(p.spread) == 0 {
		return nil
	}
	exact, rough := p.findScales(old)
	try := func(scales []scale, worth float64) {
		hubs, band := p.pattern(scales)
		if len(hubs) < s.Dim() && (len(scales) > 0 || band > 0 && s.Dim() > pilot.MaxDense) {
			if c := p.regress(scales, hubs, band); c != nil {
				found = append(found, structure{c, worth})
			}
		}
	}
	// The gain from a true funnel lies mostly in its neck, where the draws have not yet been.
	if len(exact) < maxScales && slices.ContainsFunc(exact, func(s scale) bool { return math.Abs(s.rate)*p.spread[s.index] > funnelEffect }) {
		try(exact, worthFunnel)
	} else if exact != nil || rough == nil {
		try(exact, worthStructure)
	}
	if rough != nil {
		try(append(exact, rough...), worthStructure)
	}
	return found
}

// gradient returns that at x + t·v, with coordinate i moved by a further step.
func (p *prober) gradient(x []float64, t float64, v []float64, i int, step float64) []float64 {
	moved, grad := slices.Clone(x), make([]float64, len(x))
	if moved[i] += step; v != nil {
		vec.AddScaled(moved, moved, t, v)
	}
	if _, ok := p.LogProbGrad(grad, moved); !ok {
		p.failed = true
		clear(grad)
	}
	return grad
}

// difference returns a direction in which the target varies: that between two draws.
func (p *prober) difference() []float64 {
	n := len(p.x) / 2
	return floats.SubTo(make([]float64, p.Dim()), p.x[p.Rand.IntN(n)], p.x[n+p.Rand.IntN(n)])
}

// findScales returns the scales, strongest first. Averaged over directions v, the second
// difference of the gradient along v is large at the coordinates on which the curvature depends.
func (p *prober) findScales(old *bijection.Conditional) (exact, rough []scale) {
	const directions, t = 10, 0.05
	bend := make([]float64, p.Dim())
	for range directions {
		i, v := p.Rand.IntN(len(p.x)), p.difference()
		p.failed = false
		second := p.gradient(p.x[i], t, v, 0, 0)
		floats.Add(second, p.gradient(p.x[i], -t, v, 0, 0))
		floats.AddScaled(second, -2, p.grad[i])
		vec.Mul(second, second, p.units)
		// Each direction has one vote, since in a funnel their sizes differ by far.
		if size := floats.Norm(second, math.Inf(1)); !p.failed && size > 0.01*t*t {
			floats.AddScaled(bend, 1/size, second)
		}
	}
	for i, b := range bend {
		bend[i] = -math.Abs(b)
	}
	for _, i := range old.Scales() { // one that was found is not left to chance again
		bend[i] = floats.Min(bend)
	}
	order := make([]int, len(bend))
	floats.ArgsortStable(bend, order)
	for rank, i := range order {
		if bend[rank] == 0 || len(exact) == maxScales || rank-len(exact) == patience {
			break
		}
		if s, ok := p.measureScale(i); ok && s.exact {
			exact = append(exact, s)
		} else if ok {
			rough = append(rough, s)
		}
	}
	// A scale is a hub, and a hub is not standardized, so a rough one would bring back part of a funnel.
	rough = slices.DeleteFunc(rough, func(r scale) bool {
		return slices.ContainsFunc(exact, func(s scale) bool { return slices.Contains(s.affected, r.index) })
	})
	if len(rough) == 0 {
		return exact, nil
	}
	return exact, rough[:min(len(rough), maxRough)]
}

// measureScale takes the Hessian's product with a vector at four values of coordinate i. If the
// precision is E·A + B with E = exp(rate·s), each difference is exp(rate·step) times the last.
func (p *prober) measureScale(i int) (scale, bool) {
	x, v := p.x[p.Rand.IntN(len(p.x))], p.Normal(0.01)
	vec.Mul(v, v, p.units)
	v[i] = 0
	s := scale{index: i, step: p.spread[i] / 2}
	p.failed = false
	products, rounding := make(pilot.Rows, 4), make([]float64, len(x))
	for k := range products {
		step := float64(k-1) * s.step
		products[k] = p.gradient(x, 1, v, i, step)
		for j, g := range p.gradient(x, -1, v, i, step) {
			products[k][j], rounding[j] = (products[k][j]-g)*p.units[j], max(rounding[j], 1e-9*(1+math.Abs(g)*p.units[j]))
		}
		products[k][i] = 0
	}
	size := floats.Norm(products[1], 2) / math.Sqrt(float64(len(x)))
	low, middle, high := floats.SubTo(products[0], products[1], products[0]), floats.SubTo(products[1], products[2], products[1]),
		floats.SubTo(products[2], products[3], products[2])
	for j, change := range middle {
		if math.Abs(change) > rounding[j] {
			s.affected = append(s.affected, j)
		}
	}
	ratio := floats.Norm(middle, 2) / floats.Norm(low, 2)
	s.rate = math.Log(ratio) / s.step
	if p.failed || s.affected == nil || !is.Finite(s.rate) || math.Abs(s.rate)*p.spread[i] < leastEffect {
		return s, false
	}
	misfit := func(from, to []float64) float64 {
		return floats.Norm(floats.AddScaledTo(make([]float64, len(to)), to, -ratio, from), 2) / floats.Norm(to, 2)
	}
	s.exact = max(misfit(low, middle), misfit(middle, high)) < 1e-5
	effect := floats.Norm(middle, 2) / (size * math.Sqrt(float64(len(s.affected))))
	return s, s.exact || misfit(low, middle) < 0.3 && misfit(middle, high) < 0.3 && effect > leastEffect/4
}

// pattern returns the hubs, scales first, and the width of the band among the other coordinates.
func (p *prober) pattern(scales []scale) (hubs []int, band int) {
	for _, s := range scales {
		hubs = append(hubs, s.index)
	}
	if leaves := p.Dim() - len(hubs); leaves <= fewLeaves {
		return hubs, leaves - 1
	}
	x := p.x[p.Rand.IntN(len(p.x))]
	all := make([]int, p.Dim())
	for i := range all {
		all[i] = i
	}
	known := slices.Clone(hubs)
	more, band := p.neighbours(func(i int) []float64 { return p.gradient(x, 0, nil, i, p.units[i]/8) }, p.gradient(x, 0, nil, 0, 0), all, known, 1e-3)
	for _, s := range scales {
		// What a scale does to the Hessian is sparse even where the Hessian is not.
		change := func(i int, step float64) []float64 {
			moved := slices.Clone(x)
			moved[i] += step
			return floats.SubTo(moved, p.gradient(moved, 0, nil, s.index, s.step), p.gradient(moved, 0, nil, 0, 0))
		}
		own, width := p.neighbours(func(i int) []float64 { return change(i, p.units[i]/8) }, change(0, 0), s.affected, known, 1e-5)
		hubs, band = append(hubs, own...), max(band, width)
	}
	hubs = append(hubs, more...)
	var distinct []int
	for _, hub := range hubs {
		if !slices.Contains(distinct, hub) && len(distinct) < len(scales)+maxHubs {
			distinct = append(distinct, hub)
		}
	}
	slices.Sort(distinct)
	return distinct, band
}

// neighbours samples columns of the Jacobian of a field, among the given coordinates. moved
// gives the field an eighth of a unit along an axis, and here is its value at rest. Hubs are the
// neighbours that have more neighbours themselves. A dense Jacobian has neither hubs nor band.
func (p *prober) neighbours(moved func(i int) []float64, here []float64, among, skip []int, least float64) (hubs []int, band int) {
	const strong = 0.02 // an entry that is worth a wider band
	columns := map[int]map[int]float64{}
	column := func(i int) map[int]float64 {
		if columns[i] == nil {
			columns[i] = map[int]float64{}
			for j, v := range moved(i) {
				if entry := 8 * math.Abs(v-here[j]) * p.units[j]; entry > least && j != i && !slices.Contains(skip, j) {
					columns[i][j] = entry
				}
			}
		}
		return columns[i]
	}
	dense := 0
	for range sampleColumns {
		i := among[p.Rand.IntN(len(among))]
		if slices.Contains(skip, i) {
			continue
		}
		if len(column(i)) > maxHubs+2*nearby {
			dense++
			continue
		}
		for _, j := range slices.Sorted(maps.Keys(column(i))) {
			distance, more := max(i-j, j-i), len(column(j))-len(column(i))
			switch {
			case more > nearby || more > 1 && distance > nearby:
				if !slices.Contains(hubs, j) {
					hubs = append(hubs, j)
				}
			case distance <= nearby && column(i)[j] > strong:
				band = max(band, distance)
			}
		}
		if len(hubs) > maxHubs {
			return nil, 0
		}
	}
	if dense > sampleColumns/2 {
		return nil, 0
	}
	slices.SortStableFunc(hubs, func(i, j int) int { return cmp.Compare(len(column(j)), len(column(i))) })
	return hubs, band
}
