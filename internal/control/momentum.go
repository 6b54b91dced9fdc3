package control

// Momentum is embedded in a kernel.Point, under an unexported alias. It holds the
// standard normal draw with which the chain's last Hamiltonian path began.
type Momentum struct{ drawn []float64 }

// NewMomentum returns a Momentum that lives in memory.
func NewMomentum(memory []float64) Momentum { return Momentum{memory} }

func (m *Momentum) momentum() []float64 { return m.drawn }

// MomentumOf returns the momentum of a *kernel.Point.
func MomentumOf(point interface{ momentum() []float64 }) []float64 { return point.momentum() }
