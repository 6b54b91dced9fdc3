package vec

import (
	"math"
	"unsafe"
)

// likelihoodPortable is the twin of the assembly's likelihood kernels, and gives the same sums.
func (d *Design) likelihoodPortable(sums *[4]float64, grad, at *Point, offset []float64, s *scratch) {
	if grad != nil {
		clear(grad.Beta[:len(at.Beta)])
	}
	var eta, resid panelColumn
	var all [4]float64
	if d.link == Logistic {
		all[1] = 1
	}
	for row := 0; row < d.n; row += panelRows {
		columns := d.panel(row)[:len(at.Beta)]
		forward(&eta, (*panelColumn)(offset[row:]), at.Shift, columns, at.Beta)
		rows := min(panelRows, d.n-row)
		switch y := d.y[row : row+rows]; d.link {
		case Logistic:
			logisticRows(&all, resid[:rows], eta[:rows], y)
		case Poisson:
			poissonRows(&all, resid[:rows], eta[:rows], y)
		default:
			negBinomialRows(&all, resid[:rows], eta[:rows], y, at.Size)
		}
		if grad != nil {
			clear(resid[rows:])
			backward(grad.Beta, columns, &resid)
			if d.perRow() {
				*(*panelColumn)(s.resid[row:]) = resid
			}
		}
	}
	*sums = all
}

// panel returns the slots of the panel that starts at a row. As arrays they need no bounds checks.
func (d *Design) panel(row int) []panelColumn {
	if d.p == 0 {
		return nil
	}
	return unsafe.Slice((*panelColumn)(d.x[row*d.p:][:d.p*panelRows]), d.p)
}

// forward sets eta = offset + shift + columns·beta, with four coefficients at a time in registers.
func forward(eta, offset *panelColumn, shift float64, columns []panelColumn, beta []float64) {
	for i := 0; i < panelRows-1; i += 2 {
		eta[i], eta[i+1] = offset[i]+shift, offset[i+1]+shift
	}
	for ; len(beta) >= 4; beta, columns = beta[4:], columns[4:] {
		x, a, b, c, d := (*[4]panelColumn)(columns), beta[0], beta[1], beta[2], beta[3]
		for i := 0; i < panelRows-1; i += 2 {
			eta[i] += x[0][i]*a + x[1][i]*b + x[2][i]*c + x[3][i]*d
			eta[i+1] += x[0][i+1]*a + x[1][i+1]*b + x[2][i+1]*c + x[3][i+1]*d
		}
	}
	for j, b := range beta {
		x := &columns[j]
		for i := 0; i < panelRows-1; i += 2 {
			eta[i], eta[i+1] = eta[i]+x[i]*b, eta[i+1]+x[i+1]*b
		}
	}
}

// backward adds the columns' products with resid to grad, with eight residuals at a time in registers.
func backward(grad []float64, columns []panelColumn, resid *panelColumn) {
	grad = head(grad, len(columns))
	for i := 0; i < panelRows-7; i += 8 {
		r := (*[8]float64)(resid[i:])
		r0, r1, r2, r3, r4, r5, r6, r7 := r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7]
		for j := range grad {
			x := (*[8]float64)(columns[j][i:])
			grad[j] += (x[0]*r0 + x[1]*r1 + x[2]*r2 + x[3]*r3) + (x[4]*r4 + x[5]*r5 + x[6]*r6 + x[7]*r7)
		}
	}
}

// logisticRows takes a row's term as -log(1 + odds), which needs no branch on a sign,
// unless the odds against its outcome are so high that a panel's product could overflow.
func logisticRows(sums *[4]float64, resid, eta, signs []float64) {
	eta, signs = head(eta, len(resid)), head(signs, len(resid))
	for i, sign := range signs {
		resid[i] = -sign * eta[i]
	}
	Exp(resid, resid)
	product, total := sums[1], 0.0
	for i, odds := range resid {
		slope := signs[i]
		if odds < 0x1p30 {
			product *= 1 + odds
			slope *= odds / (1 + odds)
		} else {
			sums[0] += signs[i] * eta[i]
			product *= 1 + 1/odds
			slope /= 1 + 1/odds
		}
		resid[i] = slope
		total += slope
	}
	product, exponent := math.Frexp(product)
	sums[1], sums[2], sums[3] = 2*product, sums[2]+float64(exponent-1), sums[3]+total
}

func poissonRows(sums *[4]float64, resid, eta, counts []float64) {
	eta, counts = head(eta, len(resid)), head(counts, len(resid))
	Exp(resid, eta)
	var sum, total float64
	for i, mu := range resid {
		sum += counts[i]*eta[i] - mu
		resid[i] = counts[i] - mu
		total += resid[i]
	}
	sums[0], sums[3] = sums[0]+sum, sums[3]+total
}

func negBinomialRows(sums *[4]float64, resid, eta, counts []float64, size float64) {
	eta, counts = head(eta, len(resid)), head(counts, len(resid))
	for i, v := range eta {
		resid[i] = -math.Abs(v)
	}
	Exp(resid, resid)
	var logs panelColumn
	for i, e := range resid {
		logs[i] = math.Log(1 + e)
	}
	var events, softplus, total float64
	for i, e := range resid {
		y, inverse := counts[i], 1/(1+e)
		l := logs[i] + (e-(1+e-1))*inverse // with what 1+e lost to rounding
		if eta[i] < 0 {
			events, softplus, resid[i] = events+y*(l-eta[i]), softplus+l, (y-size*e)*inverse
		} else {
			events, softplus, resid[i] = events+y*l, softplus+(l+eta[i]), (y*e-size)*inverse
		}
		total += resid[i]
	}
	sums[0], sums[1], sums[3] = sums[0]+events, sums[1]+softplus, sums[3]+total
}
