package vec

import "math"

// sumCarefully is slower than sumVector, but right where a predictor or a term is not finite.
func (d *Design) sumCarefully(grad, at *Point, s *scratch) float64 {
	offset := d.offsets(at, s)
	if grad != nil {
		clear(grad.Beta)
		grad.Shift, grad.Size = 0, 0
	}
	sum := 0.0
	for row := 0; row < d.n; row += panelRows {
		var eta, resid panelColumn
		for i := range eta {
			eta[i] = offset[row+i] + at.Shift
		}
		for j, b := range at.Beta[:d.p] {
			AddScaled(eta[:], eta[:], b, d.column(row, j)[:])
		}
		var dShift, dSize float64
		for i, y := range d.y[row:min(row+panelRows, d.n)] {
			var term, softplus float64
			switch d.link {
			case Logistic:
				term, resid[i] = logisticRow(eta[i], y)
			case Poisson:
				term, resid[i] = poissonRow(eta[i], y)
			default:
				term, resid[i], softplus = negBinomialRow(eta[i], y, at.Size)
			}
			sum, dShift, dSize = sum+term, dShift+resid[i], dSize-softplus
		}
		if grad == nil {
			continue
		}
		grad.Shift, grad.Size = grad.Shift+dShift, grad.Size+dSize
		for j := range d.p {
			grad.Beta[j] += Dot(resid[:], d.column(row, j)[:])
		}
		if len(d.groups) > 0 {
			copy(s.resid[row:], resid[:])
		}
	}
	return sum
}

func logisticRow(eta, sign float64) (term, slope float64) {
	t := sign * eta
	e := math.Exp(-math.Abs(t))
	if t < 0 {
		return t - math.Log1p(e), sign / (1 + e)
	}
	return -math.Log1p(e), sign * e / (1 + e)
}

func poissonRow(eta, y float64) (term, slope float64) {
	mu := math.Exp(eta)
	if y == 0 || math.IsInf(mu, 1) {
		return -mu, y - mu
	}
	return y*eta - mu, y - mu
}

func negBinomialRow(eta, y, size float64) (term, slope, softplus float64) {
	e := math.Exp(-math.Abs(eta))
	l := math.Log1p(e)
	softplus = l + max(eta, 0)
	term = -size * softplus
	if y != 0 {
		term -= y * (l - min(eta, 0))
	}
	if eta < 0 {
		return term, (y - size*e) / (1 + e), softplus
	}
	return term, (y*e - size) / (1 + e), softplus
}
