package known

import "math"

// Biased is a normal model of two modules. Reliable
// measurements z ~ N(φ, 1) and many biased ones y ~ N(φ + b, 1) have the given means.
// The prior on φ is flat, and that on the bias, N(0, BiasSD²), is too sure of itself.
type Biased struct {
	Reliable, Suspect         float64 // how many there are
	ReliableMean, SuspectMean float64
	BiasSD                    float64
}

// First returns the posterior of φ given z.
func (m Biased) First() Line { return Line{m.ReliableMean, 1 / math.Sqrt(m.Reliable)} }

// Second returns the posterior of b given φ and y.
func (m Biased) Second(phi float64) Line {
	precision := m.Suspect + 1/(m.BiasSD*m.BiasSD)
	return Line{m.Suspect * (m.SuspectMean - phi) / precision, 1 / math.Sqrt(precision)}
}

// Cut returns the means of φ and b under the cut distribution.
func (m Biased) Cut() []float64 { return []float64{m.ReliableMean, m.Second(m.ReliableMean).Mean} }

// Full returns them under the ordinary posterior.
func (m Biased) Full() []float64 {
	weight := 1 / (1/m.Suspect + m.BiasSD*m.BiasSD)
	phi := (m.Reliable*m.ReliableMean + weight*m.SuspectMean) / (m.Reliable + weight)
	return []float64{phi, m.Second(phi).Mean}
}

// Line is a normal distribution of one number, as a target with a gradient.
type Line struct{ Mean, SD float64 }

// Dim implements kernel.Target.
func (Line) Dim() int { return 1 }

// LogProb implements kernel.Target.
func (l Line) LogProb(x []float64) float64 {
	z := (x[0] - l.Mean) / l.SD
	return -z * z / 2
}

// LogProbGrad implements kernel.GradientTarget.
func (l Line) LogProbGrad(grad, x []float64) float64 {
	grad[0] = (l.Mean - x[0]) / (l.SD * l.SD)
	return l.LogProb(x)
}
