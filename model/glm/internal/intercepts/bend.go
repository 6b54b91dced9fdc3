package intercepts

import "math"

// Below a knee the data cannot tell a group's standard deviation tau from zero, and
// the posterior of log tau has a long, shallow tail. A chain that strays into it stays
// so long that its replica swamps the others. So below the knee, log tau falls
// 1 + steepening times as fast as its coordinate.
const steepening, sharpness = 3, 3

// knee returns the log tau at which a term begins to show, given the variance of its
// levels' estimates: where the score test of tau = 0 expects about 1.5 standard errors.
func knee(variances []float64, noise float64) float64 {
	var information float64
	for _, v := range variances {
		information += 1 / (noise * v * noise * v)
	}
	return math.Log(5/information) / 4
}

// bend returns x with log tau in place of each term's coordinate, in scratch memory.
func (g *Map) bend(w *scratch, x []float64) []float64 {
	copy(w.bent, x)
	for _, t := range g.terms {
		w.bent[t.sd] = t.logTau(x[t.sd])
	}
	return w.bent
}

func (t *term) logTau(x float64) float64 {
	depth := sharpness * (t.knee - x)
	return x - steepening*(max(depth, 0)+math.Log1p(math.Exp(-math.Abs(depth))))/sharpness
}

// below goes from 0 above the knee to 1 below it.
func (t *term) below(x float64) float64 { return 1 / (1 + math.Exp(sharpness*(x-t.knee))) }

// coordinate is the inverse of logTau. That is concave, so Newton's method rises to it
// from the larger of its two asymptotes' answers.
func (t *term) coordinate(logTau float64) float64 {
	x := max(logTau, (logTau+steepening*t.knee)/(1+steepening))
	for range 20 {
		step := (logTau - t.logTau(x)) / (1 + steepening*t.below(x))
		if x += step; !(step > 1e-8) {
			break
		}
	}
	return x
}

// unbend returns the log Jacobian of bend at x. Unless grad is nil, it turns the
// derivatives for log tau into those for the coordinates, with the Jacobian's.
func (g *Map) unbend(grad, x []float64) (sum float64) {
	for _, t := range g.terms {
		below := t.below(x[t.sd])
		slope := 1 + steepening*below
		sum += math.Log(slope)
		if grad != nil {
			grad[t.sd] = grad[t.sd]*slope - steepening*sharpness*below*(1-below)/slope
		}
	}
	return sum
}
