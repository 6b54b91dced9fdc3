package arith

// Piece is one step of an elementwise kernel. Arguments go by their names in Kernels.
type Piece[V any] struct {
	Load    func(slice string) V // into a register that may be written
	Store   func(slice string, x V)
	Scalars map[string]V
	Sums    []V
}

// Simple names the elementwise kernels that take a few instructions, and return at most one sum.
var Simple = []string{"dot", "squaredDistance", "diff", "quadratic", "quadraticGrad", "addScaled", "mul", "quartetMove"}

// Step emits one piece of a Simple kernel, or of exp, log or quartetProducts.
func (m *Machine[V]) Step(kernel string, p Piece[V]) {
	difference := func(x, y string) V { return m.sub(p.Load(x), p.Load(y)) }
	switch kernel {
	case "dot":
		m.mulAdd(p.Sums[0], p.Load("x"), p.Load("y"))
	case "squaredDistance", "diff":
		d := difference("x", "y")
		if kernel == "diff" {
			p.Store("dst", d)
		}
		m.mulAdd(p.Sums[0], d, d)
	case "quadratic", "quadraticGrad": // Σ w (c - x)², and grad += w (c - x)
		gap := difference("c", "x")
		pull := m.mul(gap, p.Load("w"))
		m.mulAdd(p.Sums[0], gap, pull)
		if kernel == "quadraticGrad" {
			p.Store("grad", m.add(pull, p.Load("grad")))
		}
	case "addScaled":
		p.Store("dst", m.mulAdd(p.Load("x"), p.Scalars["a"], p.Load("y")))
	case "mul":
		p.Store("dst", m.mul(p.Load("x"), p.Load("y")))
	case "exp":
		p.Store("dst", m.Exp(p.Load("x")))
	case "log":
		p.Store("dst", m.Log(p.Load("x")))
	case "quartetProducts":
		z, a, u, v := p.Load("z"), difference("y", "x"), p.Load("u"), p.Load("v")
		for k, pair := range [][2]V{{a, a}, {a, z}, {u, u}, {u, a}, {u, z}, {v, v}, {v, a}, {v, z}} {
			m.mulAdd(p.Sums[k], pair[0], pair[1])
		}
	case "quartetMove":
		z, x, y := p.Load("xp"), p.Load("x"), p.Load("y")
		a := m.sub(y, x)
		move := func(from, step V, direction, along, across string) V {
			m.mulAdd(step, p.Load(direction), p.Scalars[along])
			m.mulAdd(step, a, p.Scalars[across])
			return m.mulAdd(from, step, p.Scalars["size"])
		}
		p.Store("xp", move(x, m.isa.Copy(z), "u", "ux", "ax"))
		p.Store("yp", move(y, z, "v", "vy", "ay"))
	default:
		panic("no elementwise kernel " + kernel)
	}
}
