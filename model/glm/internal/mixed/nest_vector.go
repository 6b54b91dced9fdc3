package mixed

import "github.com/umcmc/umcmc/internal/numeric/vec"

// These are the passes of a nest whose v is a vector. The dInfo of a step is symmetric.

// of returns element j of a vector or matrix, for each level.
func (s *stepWork) of(x []float64, j int) []float64 { return row(x, j, len(s.r)) }

// addProduct sets dst = from + a x y, elementwise.
func (s *stepWork) addProduct(dst, from []float64, a float64, x, y []float64) {
	vec.Mul(s.product, x, y)
	vec.AddScaled(dst, from, a, s.product)
}

// addLoaded sets dst = from + x·load.
func (s *stepWork) addLoaded(dst, from, x []float64, at *step) {
	for _, j := range at.places[at.effect:] { // the rest of load is zero
		vec.AddScaled(dst, from, s.load[j], s.of(x, j))
		from = dst
	}
}

// fan gives each level its parent's vector or matrix.
func (at *step) fan(dst, above []float64) {
	if at.same {
		copy(dst, above)
		return
	}
	levels := len(at.parent)
	for j, size := 0, len(dst)/levels; j < size; j++ {
		to, from := row(dst, j, levels), row(above, j, len(above)/size)
		for i, p := range at.parent {
			to[i] = from[p]
		}
	}
}

// pass sets the parents' sums of x - y z, for one element.
func (s *stepWork) pass(sums, x, y, z []float64, at *step) {
	if at.same {
		s.addProduct(sums, x, -1, y, z)
		return
	}
	clear(sums)
	for i, p := range at.parent {
		sums[p] += x[i] - y[i]*z[i]
	}
}

func (s *stepWork) up(above *stepWork, at *step) {
	d, levels := len(s.load), len(s.r)
	for j := range d {
		s.addLoaded(s.of(s.a, j), s.nothing, s.info[j*d*levels:], at)
	}
	s.addLoaded(s.m, s.nothing, s.h, at)
	s.addLoaded(s.logs, s.ones, s.a, at)
	if s.setRoots(); at.top {
		return
	}
	for j := range d {
		vec.Mul(s.along, s.r, s.of(s.a, j))
		s.pass(above.of(above.h, j), s.of(s.h, j), s.along, s.m, at)
		for k := range j + 1 {
			s.pass(above.of(above.info, j*d+k), s.of(s.info, j*d+k), s.along, s.of(s.a, k), at)
			if k < j {
				copy(above.of(above.info, k*d+j), above.of(above.info, j*d+k))
			}
		}
	}
}

func (s *stepWork) down(above *stepWork, at *step, u []float64, sigma float64) {
	copy(s.e, s.m)
	if !at.top {
		at.fan(s.from, above.v)
		for j := range s.load {
			s.addProduct(s.e, s.e, -1, s.of(s.a, j), s.of(s.from, j))
		}
	}
	vec.Mul(s.e, s.e, s.r)
	s.addProduct(s.e, s.e, sigma, s.unit, u)
	for j, load := range s.load {
		vec.AddScaled(s.of(s.v, j), s.of(s.from, j), load, s.e)
	}
}

func (s *stepWork) undoDown(above *stepWork, at *step, du, u []float64, sigma float64) {
	de := s.along
	vec.AddScaled(de, s.nothing, -1/(sigma*sigma), s.e)
	s.addLoaded(de, de, s.dv, at)
	vec.Mul(s.dm, de, s.r)
	s.addProduct(du, s.nothing, sigma, de, s.unit)
	vec.Mul(s.dLogR, de, s.e)
	vec.AddScaled(s.dLogR, s.dLogR, 0.5, s.ones)
	s.addProduct(s.dLogR, s.dLogR, -0.5, du, u)
	for j := range s.load {
		s.dLoad[j] = vec.Dot(s.of(s.dv, j), s.e)
		s.addProduct(s.of(s.da, j), s.nothing, -1, s.dm, s.of(s.from, j))
		if !at.top {
			s.pass(above.of(above.dv, j), s.of(s.dv, j), s.dm, s.of(s.a, j), at)
		}
	}
}

// undoPass takes the derivatives for the parents' A and h into dInfo and dh, and adds
// what they make of da, dm and dLogR.
func (s *stepWork) undoPass(above *stepWork, at *step) {
	d := len(s.load)
	at.fan(s.dInfo, above.dInfo)
	at.fan(s.dh, above.dh)
	for j := range d {
		t := s.of(s.t, j) // dInfo a
		vec.Mul(t, s.of(s.dInfo, j*d), s.of(s.a, 0))
		for k := 1; k < d; k++ {
			s.addProduct(t, t, 1, s.of(s.dInfo, j*d+k), s.of(s.a, k))
		}
		s.addProduct(s.along, t, 1, s.m, s.of(s.dh, j))
		vec.AddScaled(t, t, 1, s.along)
		s.addProduct(s.of(s.da, j), s.of(s.da, j), -1, s.r, t)
		vec.Mul(t, s.r, s.of(s.a, j))
		s.addProduct(s.dLogR, s.dLogR, -1, t, s.along)
		s.addProduct(s.dm, s.dm, -1, t, s.of(s.dh, j))
	}
}

// undoUp sets dInfo only if a step below needs it.
func (s *stepWork) undoUp(above *stepWork, at *step, below bool) {
	if at.top {
		clear(s.dInfo)
		clear(s.dh)
	} else {
		s.undoPass(above, at)
	}
	d, dTotal := len(s.load), s.along // for 1 + a·load
	s.addProduct(dTotal, s.nothing, -1, s.r, s.dLogR)
	for _, j := range at.places[at.effect:] {
		vec.AddScaled(s.of(s.da, j), s.of(s.da, j), s.load[j], dTotal)
		vec.AddScaled(s.of(s.dh, j), s.of(s.dh, j), s.load[j], s.dm)
	}
	for _, j := range at.places[at.effect:] {
		s.dLoad[j] += vec.Dot(dTotal, s.of(s.a, j)) + vec.Dot(s.dm, s.of(s.h, j)) + vec.Dot(s.da, s.info[j*len(s.da):])
		for k := 0; k < d && below; k++ {
			for _, dInfo := range [...][]float64{s.of(s.dInfo, j*d+k), s.of(s.dInfo, k*d+j)} {
				vec.AddScaled(dInfo, dInfo, s.load[j]/2, s.of(s.da, k))
			}
		}
	}
}
