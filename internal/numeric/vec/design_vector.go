package vec

import "math"

// sumVector is the quick sum, by the active path's kernels.
func (d *Design) sumVector(grad, at *Point, s *scratch) float64 {
	offset := d.offsets(at, s)
	if d.indicators == nil {
		return d.sumSlots(grad, &Point{Shift: at.Shift, Size: at.Size, Beta: at.Beta[:d.p:len(at.Beta)]}, offset, s)
	}

	for j, slot := range d.slots {
		s.beta[slot] = at.Beta[j]
	}
	inSlots, apart := Point{Shift: at.Shift, Size: at.Size, Beta: s.beta}, d.indicators.pays()
	if apart {
		inSlots.Shift += d.indicators.forward(s, offset, s.beta[d.dense:])
		inSlots.Beta, offset = s.beta[:d.dense], s.offset
	}
	if grad == nil {
		return d.sumSlots(nil, &inSlots, offset, s)
	}
	g := Point{Beta: s.grad}
	sum := d.sumSlots(&g, &inSlots, offset, s)
	if apart {
		d.indicators.backward(s.grad[d.dense:], s, g.Shift)
	}
	grad.Shift, grad.Size = g.Shift, g.Size
	for j, slot := range d.slots {
		grad.Beta[j] = s.grad[slot]
	}
	return sum
}

// sumSlots runs the kernel on the first len(at.Beta) slots.
func (d *Design) sumSlots(grad, at *Point, offset []float64, s *scratch) float64 {
	var sums [4]float64
	switch {
	case active == portable:
		d.likelihoodPortable(&sums, grad, at, offset, s)
	case grad == nil:
		d.valueKernel(&sums, at, &offset[0])
	default:
		d.gradKernel(&sums, grad, at, &offset[0], s)
	}
	if grad != nil {
		grad.Shift, grad.Size = sums[3], 0
	}
	switch d.link {
	case Logistic:
		return sums[0] - math.Log(sums[1]) - sums[2]*math.Ln2
	case Poisson:
		return sums[0]
	}
	if grad != nil {
		grad.Size = -sums[1]
	}
	return -sums[0] - at.Size*sums[1]
}

// The kernels are called by name: through a function value their arguments would escape.
func (d *Design) valueKernel(sums *[4]float64, at *Point, offset *float64) {
	x, y, beta, p, end := first(d.x, 0), &d.y[0], first(at.Beta, 0), len(at.Beta), 8*d.n
	switch d.link {
	case Logistic:
		logisticAsm(sums, x, y, offset, beta, p, d.p, end, at.Shift, at.Size)
	case Poisson:
		poissonAsm(sums, x, y, offset, beta, p, d.p, end, at.Shift, at.Size)
	case NegBinomial:
		negBinomialAsm(sums, x, y, offset, beta, p, d.p, end, at.Shift, at.Size)
	}
}

func (d *Design) gradKernel(sums *[4]float64, grad, at *Point, offset *float64, s *scratch) {
	x, y, beta, p, end := first(d.x, 0), &d.y[0], first(at.Beta, 0), len(at.Beta), 8*d.n
	dst, partial, resid, wrap := first(grad.Beta, p), first(s.partial, 8*p), &s.resid[0], -1
	if !d.perRow() {
		wrap = 8*panelRows - 1
	}
	switch d.link {
	case Logistic:
		logisticGradAsm(sums, x, y, offset, beta, p, d.p, end, at.Shift, at.Size, dst, partial, resid, wrap)
	case Poisson:
		poissonGradAsm(sums, x, y, offset, beta, p, d.p, end, at.Shift, at.Size, dst, partial, resid, wrap)
	case NegBinomial:
		negBinomialGradAsm(sums, x, y, offset, beta, p, d.p, end, at.Shift, at.Size, dst, partial, resid, wrap)
	}
}
