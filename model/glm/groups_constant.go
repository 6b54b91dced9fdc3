package glm

// groupsConstant returns what LogProb leaves out of the log density of the group
// effects. For an effect that is integrated out, the integral supplies it.
func (m *Model) groupsConstant() float64 {
	return -float64(m.dim-len(m.prior.params)) * logSqrt2Pi
}
