package bijection

// Band is a symmetric banded matrix Q by its diagonals: Band[a][j] is Q(j+a, j). All
// have one length, and what lies beyond the matrix is 0.
type Band [][]float64

// Factor overwrites q with its factors L·D·Lᵀ: D on the diagonal, and below it the
// rest of the unit triangle L. It reports whether Q was positive definite.
func (q Band) Factor() (definite bool) {
	definite = true
	diagonal, n := q[0], len(q[0])
	for j, pivot := range diagonal {
		if !(pivot > tiny) {
			pivot, diagonal[j], definite = tiny, tiny, false
		}
		reach := min(len(q)-1, n-1-j)
		for a := 1; a <= reach; a++ {
			entry := q[a][j]
			q[a][j] = entry / pivot
			for c := 1; c <= a; c++ {
				q[a-c][j+c] -= entry * q[c][j]
			}
		}
	}
	return definite
}

// tiny stands in for a pivot that rounding has left at or below 0.
const tiny = 1e-290

// solve overwrites v with L⁻¹·v.
func (q Band) solve(v []float64) {
	if len(q) == 1 {
		return
	}
	for j := range v {
		for a := min(len(q)-1, j); a > 0; a-- {
			v[j] -= q[a][j-a] * v[j-a]
		}
	}
}

// solveT overwrites v with L⁻ᵀ·v.
func (q Band) solveT(v []float64) {
	if len(q) == 1 {
		return
	}
	for j := len(v) - 2; j >= 0; j-- {
		for a := min(len(q)-1, len(v)-1-j); a > 0; a-- {
			v[j] -= q[a][j] * v[j+a]
		}
	}
}

// mulT overwrites v with Lᵀ·v.
func (q Band) mulT(v []float64) {
	for j := range v {
		for a := min(len(q)-1, len(v)-1-j); a > 0; a-- {
			v[j] += q[a][j] * v[j+a]
		}
	}
}

// unfactor turns derivatives with respect to the factors q, held in bar, into those
// with respect to the matrix. It is Factor's loop in reverse.
func (q Band) unfactor(bar Band) {
	if len(q) == 1 {
		return
	}
	n := len(q[0])
	for j := n - 2; j >= 0; j-- {
		pivot, reach := q[0][j], min(len(q)-1, n-1-j)
		for a := 1; a <= reach; a++ {
			for c := 1; c <= a; c++ {
				later := bar[a-c][j+c]
				bar[a][j] -= later * q[c][j] * pivot
				bar[c][j] -= later * q[a][j] * pivot
				bar[0][j] -= later * q[a][j] * q[c][j]
			}
		}
		for a := 1; a <= reach; a++ {
			bar[a][j] /= pivot
			bar[0][j] -= bar[a][j] * q[a][j]
		}
	}
}
