package vec

// Quartet is two points X and Y, with a direction at each, U and V. Its methods
// stand for a dozen calls of the simpler kernels. Below, a = Y - X.
type Quartet struct{ X, Y, U, V []float64 }

// Products returns a·a, a·z, U·U, U·a, U·z, V·V, V·a and V·z.
func (q *Quartet) Products(z []float64) (p [8]float64) {
	n := len(z)
	x, y, us, vs := head(q.X, n), head(q.Y, n), head(q.U, n), head(q.V, n)
	if active != portable {
		quartetProductsAsm(&p, first(z, n), first(x, n), first(y, n), first(us, n), first(vs, n), n)
		return p
	}
	var aa, az, uu, ua, uz, vv, va, vz float64
	for i, z := range z {
		a, u, v := y[i]-x[i], us[i], vs[i]
		aa, az = aa+a*a, az+a*z
		uu, ua, uz = uu+u*u, ua+u*a, uz+u*z
		vv, va, vz = vv+v*v, va+v*a, vz+v*z
	}
	return [8]float64{aa, az, uu, ua, uz, vv, va, vz}
}

// Move takes z from xp, and sets xp = X + size (z + ax a + ux U) and
// yp = Y + size (z + ay a + vy V).
func (q *Quartet) Move(xp, yp []float64, size, ax, ux, ay, vy float64) {
	n := len(xp)
	yp, x, y, u, v := head(yp, n), head(q.X, n), head(q.Y, n), head(q.U, n), head(q.V, n)
	if active != portable {
		quartetMoveAsm(first(xp, n), first(yp, n), first(x, n), first(y, n), first(u, n), first(v, n), size, ax, ux, ay, vy, n)
		return
	}
	for i, z := range xp {
		a := y[i] - x[i]
		xp[i] = x[i] + size*(z+ax*a+ux*u[i])
		yp[i] = y[i] + size*(z+ay*a+vy*v[i])
	}
}
