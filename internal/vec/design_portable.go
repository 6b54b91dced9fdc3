package vec

import "math"

func (d *Design) sumPortable(grad, at *Point, s *scratch) float64 {
	offset := d.offsets(at, s)
	if grad != nil {
		clear(grad.Beta)
	}
	var sum, dShift, dSize float64
	for row := 0; row < d.n; row += panelRows {
		var eta, resid [panelRows]float64
		for i := range eta {
			eta[i] = offset[row+i] + at.Shift
		}
		for j, b := range at.Beta[:d.p] {
			for i, x := range d.column(row, j) {
				eta[i] += x * b
			}
		}
		product := 1.0 // one logarithm serves a panel of logistic rows
		for i, y := range d.y[row:min(row+panelRows, d.n)] {
			var term, softplus float64
			switch d.link {
			case Logistic:
				var factor float64
				term, factor, resid[i] = logisticRow(eta[i], y)
				product *= factor
			case Poisson:
				term, resid[i] = poissonRow(eta[i], y)
			default:
				term, resid[i], softplus = negBinomialRow(eta[i], y, at.Size)
			}
			sum += term
			dShift += resid[i]
			dSize -= softplus
		}
		sum -= math.Log(product)
		if grad == nil {
			continue
		}
		for j := range d.p {
			dot := 0.0
			for i, x := range d.column(row, j) {
				dot += x * resid[i]
			}
			grad.Beta[j] += dot
		}
		if len(d.groups) > 0 {
			copy(s.resid[row:], resid[:])
		}
	}
	if grad != nil {
		grad.Shift, grad.Size = dShift, dSize
	}
	return sum
}

// logisticRow returns a row's term as linear - log(factor).
func logisticRow(eta, sign float64) (linear, factor, slope float64) {
	t := sign * eta
	e := math.Exp(-math.Abs(t))
	if t < 0 {
		return t, 1 + e, sign / (1 + e)
	}
	return 0, 1 + e, sign * e / (1 + e)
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
