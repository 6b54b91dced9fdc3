package mixed

import "math"

// ridge standardizes one parameter, the lead, by its marginal, and lets the others follow it:
//
//	t = quantile(u),  y = mean(t) + F(t) (y* - mean(t*)),
//
// where y* has their distribution at one value t*, and F is lower triangular.
//
// The sd of an intercept far from the data needs it. Its prior and the data may each have a
// mode, orders of magnitude apart and with other spreads, which no chain would pass between.
type ridge struct {
	lead int
	*quantile
	center []float64 // mean(t*)
	// frames has for each knot the mean, and then F by rows. Between knots they are interpolated.
	frames [][]float64
}

type ridgeWork struct {
	frame, change []float64 // at t, and its derivative
	gap           []float64 // y* - mean(t*)
	slope, curve  float64   // of the quantile
}

func newRidgeWork(n int) ridgeWork {
	return ridgeWork{frame: zeros(n * (n + 1)), change: zeros(n * (n + 1)), gap: zeros(n)}
}

// follow sets w at the lead's coordinate u. It returns t, and the log of its derivative.
func (r *ridge) follow(w *ridgeWork, u float64) (t, logSlope float64) {
	var piece int
	t, logSlope, w.curve, piece = r.at(u)
	w.slope = math.Exp(logSlope)
	from := max(piece-1, 0)
	copy(w.frame, r.frames[from])
	clear(w.change)
	if piece > 0 && piece < len(r.knots) {
		width := r.knots[piece] - r.knots[from]
		add(w.change, 1/width, r.frames[piece])
		add(w.change, -1/width, r.frames[from])
		add(w.frame, t-r.knots[from], w.change)
	}
	return t, logSlope
}

// forward maps y in place, and returns the log Jacobian.
func (r *ridge) forward(w *ridgeWork, y []float64) float64 {
	n := len(y)
	t, logDet := r.follow(w, y[r.lead])
	for i := range y {
		w.gap[i] = y[i] - r.center[i]
		line := row(w.frame, i+1, n)
		y[i] = w.frame[i] + dot(line[:i+1], w.gap)
		logDet += math.Log(line[i])
	}
	y[r.lead] = t
	return logDet
}

// backward follows forward. It turns the derivatives for what that made into those for what it took.
func (r *ridge) backward(w *ridgeWork, grad []float64) {
	n, dT := len(grad), grad[r.lead]
	grad[r.lead] = 0
	for i, slope := range grad {
		line, change := row(w.frame, i+1, n), row(w.change, i+1, n)
		dT += slope*(w.change[i]+dot(change[:i+1], w.gap)) + change[i]/line[i]
		grad[i] = 0
		add(grad[:i+1], slope, line)
	}
	grad[r.lead] = dT*w.slope + w.curve
}

func (r *ridge) inverse(w *ridgeWork, y []float64) {
	u := r.quantile.inverse(y[r.lead])
	r.follow(w, u)
	for i := range y {
		line := row(w.frame, i+1, len(y))
		w.gap[i] = (y[i] - w.frame[i] - dot(line[:i], w.gap)) / line[i]
		y[i] = r.center[i] + w.gap[i]
	}
	y[r.lead] = u
}
