package arith

// Families names the likelihood kernels. Each has a twin whose name ends in Grad.
var Families = []string{"logistic", "poisson", "negBinomial"}

// Link emits the part of a likelihood kernel between the two matrix products.
type Link[V any] struct {
	// Row adds one vector of rows to the sums, and returns their derivatives
	// with respect to eta if the kernel has a gradient.
	Row func(eta, y V) (slope V)
	// Step must run after every few vectors.
	Step func()
	// Finish hands over up to three sums, each with the operation that joins its lanes.
	Finish func(store func(i int, join Op, x V))
}

// Link starts the sums of one of Families. It calls size for the argument of that name.
func (m *Machine[V]) Link(family string, grad bool, size func() V) Link[V] {
	m.pinExp()
	switch family {
	case "logistic":
		return m.logistic(grad)
	case "poisson":
		return m.poisson(grad)
	}
	return m.negBinomial(grad, size)
}

// logistic takes y = ±1. With t = y eta, a row's term is min(t, 0) - log(1 + exp(-|t|)).
// The logarithms become one of a product, whose exponent is moved aside as it
// grows. The sums are Σ min(t, 0), the product, and its binary exponent.
func (m *Machine[V]) logistic(grad bool) Link[V] {
	m.pin(0)
	linear, product, exponent := m.Fresh(0), m.Fresh(1), m.Fresh(0)
	var divisor V // of the product, since the last step
	if m.wide == nil {
		divisor = m.Fresh(1)
	}
	return Link[V]{
		Row: func(eta, y V) (slope V) {
			t := m.mul(eta, y)
			m.isa.Do(Add, linear, linear, m.atMost(t, 0))
			var e, one V // their ratio is exp(-|t|)
			if m.wide != nil {
				e, one = m.expMinusAbs(t), m.Num(1)
			} else {
				e, one = m.expMinusAbsRatio(t)
				m.isa.Do(Mul, divisor, divisor, one)
			}
			d := m.add(e, one)
			m.isa.Do(Mul, product, product, d)
			switch {
			case grad && m.wide != nil:
				slope = m.div(m.wide.MulUnlessNegative(t, y, e), d)
			case grad:
				slope = m.div(m.mul(m.isa.BySign(t, one, e), y), d)
			}
			return slope
		},
		Step: func() {
			if m.wide == nil {
				m.isa.Do(Div, product, product, divisor)
				m.isa.Do(Or, divisor, m.Num(1), m.Num(1))
			}
			m.isa.Do(AddInt, exponent, exponent, m.addInt(m.shr(product, 52), m.Word(1<<64-1023)))
			m.isa.Do(Or, product, m.and(product, m.Word(fraction)), m.Num(1))
		},
		Finish: func(store func(int, Op, V)) {
			store(0, Add, linear)
			store(1, Mul, product)
			store(2, Add, m.sub(m.addInt(exponent, m.Num(0x1.8p52)), m.Num(0x1.8p52)))
		},
	}
}

// poisson has one sum, Σ y eta - exp(eta).
func (m *Machine[V]) poisson(grad bool) Link[V] {
	sum := m.Fresh(0)
	return Link[V]{
		Row: func(eta, y V) (slope V) {
			mu := m.Exp(eta)
			if grad {
				y = m.isa.Copy(y)
				slope = m.sub(y, mu)
			}
			m.isa.Do(Sub, sum, sum, m.mulSub(mu, eta, y))
			return slope
		},
		Step:   func() {},
		Finish: func(store func(int, Op, V)) { store(0, Add, sum) },
	}
}

// negBinomial has the sums Σ y softplus(-eta) and Σ softplus(eta).
func (m *Machine[V]) negBinomial(grad bool, size func() V) Link[V] {
	events, softplus := m.Fresh(0), m.Fresh(0)
	return Link[V]{
		Row: func(eta, y V) (slope V) {
			e := m.expMinusAbs(eta)
			l := m.log1pUnit(e)
			m.isa.Do(Add, softplus, softplus, m.add(l, m.atLeast(eta, 0)))
			m.mulAdd(events, m.sub(l, m.atMost(eta, 0)), y)
			if grad {
				negative := m.less(eta, 0)
				r := m.mul(m.isa.Choose(negative, m.Num(1), e), y)
				r = m.mulSub(r, m.isa.Choose(negative, e, m.Num(1)), size())
				slope = m.div(r, m.add(e, m.Num(1)))
			}
			return slope
		},
		Step: func() {},
		Finish: func(store func(int, Op, V)) {
			store(0, Add, events)
			store(1, Add, softplus)
		},
	}
}
