package vec

import (
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestQuartet(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		for n := range 75 {
			draw := func(seed int) []float64 { return fenced(t, random(n, uint64(seed)), (n+seed)%8) }
			q, z, yp := Quartet{draw(1), draw(2), draw(3), draw(4)}, draw(5), draw(6)
			a := floats.SubTo(make([]float64, n), q.Y, q.X)
			var want []float64
			for _, pair := range [][2][]float64{{a, a}, {a, z}, {q.U, q.U}, {q.U, a}, {q.U, z}, {q.V, q.V}, {q.V, a}, {q.V, z}} {
				want = append(want, floats.Dot(pair[0], pair[1]))
			}
			got := q.Products(z)
			near(t, "Products", want, got[:], 1e-13)

			want = make([]float64, 2*n)
			for i := range n {
				want[i] = q.X[i] + 0.7*(z[i]+2*a[i]+3*q.U[i])
				want[n+i] = q.Y[i] + 0.7*(z[i]-4*a[i]+5*q.V[i])
			}
			q.Move(z, yp, 0.7, 2, 3, -4, 5)
			near(t, "Move", want, slices.Concat(z, yp), 1e-13)
		}
	})
}
