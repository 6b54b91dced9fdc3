package ad

// In exact arithmetic a derivative of 0 ends a chain: the root of max(x, 0) is flat for x < 0,
// however steep the root is at 0. In floating point 0·∞ is NaN. A careful backward pass takes
// each product of the chain rule by chain.

// chain is a product in which 0 outweighs anything.
func chain(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}

// care is whether a pass is careful. If not, addScaled and dot are the functions of those names.
type care bool

func (c care) addScaled(dst []float64, a float64, x []float64) {
	if !c {
		addScaled(dst, a, x)
		return
	}
	for i := range dst {
		dst[i] += chain(a, x[i])
	}
}

func (c care) dot(x, y []float64) float64 {
	if !c {
		return dot(x, y)
	}
	sum := 0.0
	for i, v := range x {
		sum += chain(v, y[i])
	}
	return sum
}

// runBackCarefully is runBack by the table alone.
func runBackCarefully(code []instruction, v, g []float64) {
	for i := len(code) - 1; i >= 0; i-- {
		in := code[i]
		da, db := functions[in.code].slopes(v[in.a], v[in.b], v[in.out])
		g[in.a] += chain(g[in.out], da)
		g[in.b] += chain(g[in.out], db)
	}
}
