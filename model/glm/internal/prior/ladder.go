package prior

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/link"
)

// MaxLevels is far more than a rating scale has, and lets the cutpoints live on the stack.
const MaxLevels = 128

// Ladder places the cutpoints of an ordered response. One of them is held still, and
// the coordinates are the logs of the gaps between them, in some units.
type Ladder struct {
	Link   link.Link
	Anchor int       // the cutpoint that is held
	Units  []float64 // of the gaps

	// Shapes is 0 for most gaps. That of a level without rows is about a gamma variable of
	// a small shape, whose log has a tail too long for any chain. Its log is then
	// log Φ(x)/shape + x/2, which makes the coordinate x about standard normal.
	Shapes []float64
}

// Rungs are the cutpoints at some coordinates. Gap k is the width of level k + 1.
type Rungs struct {
	Gaps, Cuts [MaxLevels]float64

	// The log of each gap in its unit, its derivative, and the derivative of the log of that.
	logs, slopes, curves [MaxLevels]float64
}

func (l *Ladder) logGap(k int, x float64) (log, slope, curve float64) {
	shape := l.Shapes[k]
	if shape == 0 {
		return x, 1, 0
	}
	logPhi, ratio := special.LogNormalCDF(x)
	slope = ratio/shape + 0.5
	return logPhi/shape + x/2, slope, -ratio * (x + ratio) / shape / slope
}

// Place sets the rungs, given the anchor's place.
func (l *Ladder) Place(r *Rungs, anchor float64, aux []float64) {
	for k, unit := range l.Units {
		r.logs[k], r.slopes[k], r.curves[k] = l.logGap(k, aux[k])
		r.Gaps[k] = unit * math.Exp(r.logs[k])
	}
	r.Cuts[l.Anchor] = anchor
	for k := l.Anchor; k < len(l.Units); k++ {
		r.Cuts[k+1] = r.Cuts[k] + r.Gaps[k]
	}
	for k := l.Anchor - 1; k >= 0; k-- {
		r.Cuts[k] = r.Cuts[k+1] - r.Gaps[k]
	}
}

// Slopes are the derivatives of some function of Rungs.
type Slopes struct{ Cuts, LogGaps [MaxLevels]float64 }

// Pull follows Place. It adds to dAux what some slopes make of it, and returns the
// derivative for the anchor's place.
func (l *Ladder) Pull(dAux []float64, r *Rungs, d *Slopes) float64 {
	var above, below float64
	for k := len(l.Units) - 1; k >= l.Anchor; k-- {
		above += d.Cuts[k+1]
		dAux[k] += (d.LogGaps[k] + r.Gaps[k]*above) * r.slopes[k]
	}
	for k := range l.Anchor {
		below += d.Cuts[k]
		dAux[k] += (d.LogGaps[k] - r.Gaps[k]*below) * r.slopes[k]
	}
	return below + d.Cuts[l.Anchor] + above
}

// LogChance returns the log probability of a level at the linear predictor eta, and its
// derivative for that. It adds those for the rungs to d, times a weight.
func (l *Ladder) LogChance(r *Rungs, level int, eta float64, d *Slopes, weight float64) (v, dEta float64) {
	var dCut, dLogGap float64
	k := max(level-1, 0)
	switch level {
	case 0:
		v, dCut = l.Link.LogBelow(r.Cuts[k] - eta)
	case len(l.Units) + 1:
		v, dCut = l.Link.LogAbove(r.Cuts[k] - eta)
	default:
		v, dCut, dLogGap = l.Link.LogWithin(r.Cuts[k]-eta, math.Log(l.Units[k])+r.logs[k])
	}
	d.Cuts[k] += weight * dCut
	d.LogGaps[k] += weight * dLogGap
	return v, -dCut
}

// logPrior returns the log density of the cutpoints, with its Jacobian. Under a Dirichlet
// prior the levels' probabilities have it, and under another the cutpoints are sorted draws.
// Unless dAux is nil it adds to it, and returns the intercept's derivative.
func (l *Ladder) logPrior(p Prior, dAux []float64, intercept float64, aux []float64) (sum, dIntercept float64) {
	var r Rungs
	var d Slopes
	l.Place(&r, -intercept, aux)
	if p.Kind == Dirichlet {
		sum = l.dirichlet(&r, &d, p.Args[0])
	} else {
		for k, cut := range r.Cuts[:len(l.Units)+1] {
			logp, slope := p.LogProb(cut)
			sum, d.Cuts[k] = sum+logp, slope
		}
	}
	for k, shape := range l.Shapes {
		sum += r.logs[k]
		d.LogGaps[k]++
		if shape > 0 {
			sum += math.Log(r.slopes[k])
		}
	}
	if dAux == nil {
		return sum, 0
	}
	vec.AddScaled(dAux[:len(l.Units)], dAux, 1, r.curves[:])
	return sum, -l.Pull(dAux, &r, &d)
}

// maxCut is far past any mass. Beyond it the terms of a Dirichlet prior, which cancel, lose their digits.
const maxCut = 1e5

// dirichlet returns the log density of the cutpoints whose levels' probabilities are
// Dirichlet, and sets its slopes.
func (l *Ladder) dirichlet(r *Rungs, d *Slopes, concentration float64) (sum float64) {
	if max(-r.Cuts[0], r.Cuts[len(l.Units)]) > maxCut {
		return math.Inf(-1)
	}
	// With the logit, the product of the probabilities is that of the densities at the
	// cutpoints and of each 1 - exp(-gap), which is several times as fast.
	power, densityPower := concentration-1, 1.0
	if l.Link == link.Logit {
		densityPower = concentration
	}
	for k, cut := range r.Cuts[:len(l.Units)+1] {
		logp, slope := l.Link.LogDensity(cut)
		sum, d.Cuts[k] = sum+densityPower*logp, densityPower*slope
	}
	if l.Link == link.Logit {
		for k, gap := range r.Gaps[:len(l.Units)] {
			rest := -math.Expm1(-gap)
			logp, slope := math.Log(rest), gap*(1-rest)/rest
			if gap < tinyGap {
				logp, slope = math.Log(l.Units[k])+r.logs[k], 1
			}
			sum, d.LogGaps[k] = sum+power*logp, power*slope
		}
		return sum
	}
	for level := range len(l.Units) + 2 {
		logp, _ := l.LogChance(r, level, 0, d, power)
		sum += power * logp
	}
	return sum
}

// tinyGap equals 1 - exp(-tinyGap) to all digits. A smaller gap may underflow.
const tinyGap = 1e-17

// constant returns what logPrior leaves out.
func (l *Ladder) constant(p Prior) (sum float64) {
	for _, unit := range l.Units {
		sum += math.Log(unit)
	}
	cuts := float64(len(l.Units) + 1)
	if p.Kind == Dirichlet {
		return sum + special.Lgamma((cuts+1)*p.Args[0]) - (cuts+1)*special.Lgamma(p.Args[0])
	}
	return sum + cuts*p.Constant(math.Inf(-1)) + special.LogFactorial(cuts) // the orders that sorting merges
}

// Report turns the intercept, the coefficients and the gaps' coordinates into the
// coefficients and the cutpoints.
func (l *Ladder) Report(values []float64) {
	var r Rungs
	gaps := len(values) - len(l.Units)
	l.Place(&r, -values[0], values[gaps:])
	copy(values, values[1:gaps])
	copy(values[gaps-1:], r.Cuts[:])
}
