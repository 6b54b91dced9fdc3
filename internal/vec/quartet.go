package vec

// Quartet is two points X and Y, with a direction at each, U and V. Its methods
// stand for a dozen calls of the simpler kernels. Below, a = Y - X.
type Quartet struct{ X, Y, U, V []float64 }

// Products returns a·a, a·z, U·U, U·a, U·z, V·V, V·a and V·z.
func (q *Quartet) Products(z []float64) (p [8]float64) {
	n := len(z)
	switch x, y, u, v := first(q.X, n), first(q.Y, n), first(q.U, n), first(q.V, n); active {
	case avx512:
		quartetProductsAVX512(&p, first(z, n), x, y, u, v, n)
		return p
	case avx2:
		quartetProductsAVX2(&p, first(z, n), x, y, u, v, n)
		return p
	}
	var aa, az, uu, ua, uz, vv, va, vz float64
	for i, z := range z {
		a, u, v := q.Y[i]-q.X[i], q.U[i], q.V[i]
		aa, az = aa+a*a, az+a*z
		uu, ua, uz = uu+u*u, ua+u*a, uz+u*z
		vv, va, vz = vv+v*v, va+v*a, vz+v*z
	}
	return [8]float64{aa, az, uu, ua, uz, vv, va, vz}
}

// Move takes z from xp, and sets xp = X + size (z + ax a + ux U) and
// yp = Y + size (z + ay a + vy V).
func (q *Quartet) Move(xp, yp []float64, size, ax, ux, ay, vy float64) {
	n, weights := len(xp), [5]float64{size, ax, ux, ay, vy}
	switch x, y, u, v := first(q.X, n), first(q.Y, n), first(q.U, n), first(q.V, n); active {
	case avx512:
		quartetMoveAVX512(first(xp, n), first(yp, n), x, y, u, v, &weights, n)
	case avx2:
		quartetMoveAVX2(first(xp, n), first(yp, n), x, y, u, v, &weights, n)
	default:
		for i, z := range xp {
			a := q.Y[i] - q.X[i]
			xp[i] = q.X[i] + size*(z+ax*a+ux*q.U[i])
			yp[i] = q.Y[i] + size*(z+ay*a+vy*q.V[i])
		}
	}
}
