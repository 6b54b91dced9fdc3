package mixed

import "github.com/umcmc/umcmc/internal/numeric/vec"

// These are the passes of a nest whose v is one number, as with random intercepts.
// There A' = r A and h' = r h.

func (s *stepWork) upScalar(above *stepWork, at *step) {
	vec.AddScaled(s.logs, s.ones, s.load[0]*s.load[0], s.info)
	if s.setRoots(); at.top {
		return
	}
	clear(above.info)
	clear(above.h)
	n := len(at.parent)
	info, h, r := s.info[:n], s.h[:n], s.r[:n]
	infoAbove, hAbove := above.info, above.h[:len(above.info)]
	for i, p := range at.parent {
		infoAbove[p] += r[i] * info[i]
		hAbove[p] += r[i] * h[i]
	}
}

func (s *stepWork) downScalar(above *stepWork, parent []int32, u []float64, sigma float64) {
	n, load, from := len(parent), s.load[0], above.v
	info, h, r, unit, e, v := s.info[:n], s.h[:n], s.r[:n], s.unit[:n], s.e[:n], s.v[:n]
	u = u[:n]
	for i, p := range parent {
		ei := r[i]*load*(h[i]-info[i]*from[p]) + sigma*unit[i]*u[i]
		e[i], v[i] = ei, from[p]+load*ei
	}
}

func (s *stepWork) undoDownScalar(above *stepWork, parent []int32, du, u []float64, sigma float64) {
	n, load, precision := len(parent), s.load[0], 1/(sigma*sigma)
	from, dFrom := above.v, above.dv[:len(above.v)]
	info, h, r, unit, e := s.info[:n], s.h[:n], s.r[:n], s.unit[:n], s.e[:n]
	dv, dh, dInfo, dLogR := s.dv[:n], s.dh[:n], s.dInfo[:n], s.dLogR[:n]
	du, u = du[:n], u[:n]
	clear(dFrom)
	var dLoad float64
	for i, p := range parent {
		de := load*dv[i] - precision*e[i]
		dui, dGap := de*sigma*unit[i], de*r[i]*load
		dLoad += dv[i]*e[i] + de*r[i]*(h[i]-info[i]*from[p])
		dFrom[p] += dv[i] - dGap*info[i]
		du[i], dh[i], dInfo[i], dLogR[i] = dui, dGap, -dGap*from[p], de*e[i]+(1-dui*u[i])/2
	}
	s.dLoad[0] = dLoad
}

func (s *stepWork) undoUpScalar(above *stepWork, parent []int32) {
	n, load := len(parent), s.load[0]
	dInfoAbove, dhAbove := above.dInfo, above.dh[:len(above.dInfo)]
	info, h, r, dh, dInfo, dLogR := s.info[:n], s.h[:n], s.r[:n], s.dh[:n], s.dInfo[:n], s.dLogR[:n]
	var dSquare float64
	for i, p := range parent {
		viaInfo, viaH := r[i]*dInfoAbove[p], r[i]*dhAbove[p]
		dTotal := -r[i] * (dLogR[i] + viaInfo*info[i] + viaH*h[i])
		dSquare += dTotal * info[i]
		dInfo[i] += viaInfo + dTotal*load*load
		dh[i] += viaH
	}
	s.dLoad[0] += 2 * load * dSquare
}
