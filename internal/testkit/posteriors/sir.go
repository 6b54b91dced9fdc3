package posteriors

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"sync/atomic"

	"github.com/umcmc/umcmc/internal/validate/is"
)

// SIR is the posterior of an epidemic that spreads through water, in the logs of its four rates. It
// solves its equations with an adaptive explicit method, as Stan's rk45 does. So large rates
// make them stiff, and one evaluation can take thousands of times its usual work.
type SIR struct {
	Times     []float64 `json:"t"`
	Start     []float64 `json:"y0"`
	Infected  []float64 `json:"stoi_hat"`
	Bacteria  []float64 `json:"B_hat"`
	stepCount atomic.Int64
}

// LoadSIR reads the data from dir, the folder that holds sir.json.
func LoadSIR(dir string) (*SIR, error) {
	text, err := os.ReadFile(filepath.Join(dir, "sir.json"))
	if err != nil {
		return nil, err
	}
	var file struct{ Data *SIR }
	err = json.Unmarshal(text, &file)
	return file.Data, err
}

// Steps returns how many the solver has tried so far.
func (m *SIR) Steps() int64 { return m.stepCount.Load() }

const (
	sirRates = 4

	// The solver's tolerance and its limit between two times are Stan's defaults.
	solverTolerance = 1e-6
	mostSolverSteps = 1_000_000
)

// sirState has the susceptible, the infected and the bacteria. Each is a value followed by its
// derivatives in the logs of the rates.
type sirState [3][1 + sirRates]float64

func (s sirState) plus(h float64, slope *sirState) sirState {
	for i := range s {
		for j := range s[i] {
			s[i][j] += h * slope[i][j]
		}
	}
	return s
}

func (s sirState) slope(rates *[sirRates]float64) (d sirState) {
	const halfDose = 1e6
	beta, gamma, xi, delta := rates[0], rates[1], rates[2], rates[3]
	susceptible, infected, bacteria := s[0], s[1], s[2]
	dose := bacteria[0] / (bacteria[0] + halfDose)
	doseSlope := (1 - dose) / (bacteria[0] + halfDose)
	for j := range susceptible {
		infection := beta * dose * susceptible[j]
		if j > 0 {
			infection += beta * doseSlope * bacteria[j] * susceptible[0]
		}
		d[0][j], d[1][j], d[2][j] = -infection, infection-gamma*infected[j], xi*infected[j]-delta*bacteria[j]
	}
	d[1][1] -= d[0][0]
	d[0][1] += d[0][0]
	d[1][2] -= gamma * infected[0]
	d[2][3] += xi * infected[0]
	d[2][4] -= delta * bacteria[0]
	return d
}

// The Dormand–Prince pair. The last stage is the new state, and errorWeights give its error.
var (
	stageWeights = [][]float64{
		{}, {1.0 / 5}, {3.0 / 40, 9.0 / 40}, {44.0 / 45, -56.0 / 15, 32.0 / 9},
		{19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729},
		{9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656},
		{35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84},
	}
	errorWeights = [7]float64{71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40}
)

// step returns the state after h, and its error over the tolerance.
func (s sirState) step(h float64, rates *[sirRates]float64) (next sirState, excess float64) {
	var slopes [len(errorWeights)]sirState
	var errors sirState
	for stage, weights := range stageWeights {
		next = s
		for k, w := range weights {
			next = next.plus(h*w, &slopes[k])
		}
		slopes[stage] = next.slope(rates)
		errors = errors.plus(h*errorWeights[stage], &slopes[stage])
	}
	for i := range s {
		excess = max(excess, math.Abs(errors[i][0])/(solverTolerance*(1+math.Abs(s[i][0]))))
	}
	return next, excess
}

// solve returns the state at each time, or false if the solver gives up.
func (m *SIR) solve(rates *[sirRates]float64) (states []sirState, ok bool) {
	s := sirState{{m.Start[0]}, {m.Start[1]}, {m.Start[3]}}
	now, h := 0.0, 0.1
	for _, until := range m.Times {
		var steps int64
		for ; now < until && steps < mostSolverSteps && h > 1e-300; steps++ {
			length := min(h, until-now)
			next, excess := s.step(length, rates)
			if excess <= 1 {
				s, now = next, min(now+h, until)
			}
			if !is.Finite(excess) {
				excess = math.MaxFloat64
			}
			if length == h || excess > 1 {
				h = length * max(0.2, min(0.9*math.Pow(excess, -0.2), 5))
			}
		}
		m.stepCount.Add(steps)
		if now < until {
			return nil, false
		}
		states = append(states, s)
	}
	return states, true
}

// Dim implements kernel.Target.
func (*SIR) Dim() int { return sirRates }

// LogProb implements kernel.Target.
func (m *SIR) LogProb(x []float64) float64 { return m.LogProbGrad(make([]float64, sirRates), x) }

// LogProbGrad implements kernel.GradientTarget. Where the solver fails the density is NaN.
func (m *SIR) LogProbGrad(grad, x []float64) (logProb float64) {
	const noise = 0.15
	var rates [sirRates]float64
	for j, scale := range [sirRates]float64{2.5, 1, 25, 1} {
		rates[j] = math.Exp(x[j])
		square := rates[j] * rates[j] / (scale * scale)
		logProb += x[j] - math.Log1p(square)
		grad[j] = 1 - 2*square/(1+square)
	}
	states, ok := m.solve(&rates)
	if !ok {
		return math.NaN()
	}
	before := sirState{{m.Start[0]}}
	for i, s := range states {
		fall := before[0][0] - s[0][0]
		residual := math.Log(m.Bacteria[i]/s[2][0]) / noise
		logProb += m.Infected[i]*math.Log(fall) - fall - residual*residual/2
		for j := range grad {
			grad[j] += (m.Infected[i]/fall-1)*(before[0][1+j]-s[0][1+j]) + residual/noise*s[2][1+j]/s[2][0]
		}
		before = s
	}
	return logProb
}
