package prior

import "math"

// MaxLevels is far more than a rating scale has, and lets the cutpoints live on the stack.
const MaxLevels = 128

// Ladder places the cutpoints.
type Ladder struct {
	Anchor int       // the cutpoint at zero, which is the one nearest the median
	Units  []float64 // the gaps at the origin
}

// Place writes the gaps and the cutpoints, given the anchor's place.
func (l *Ladder) Place(gaps, cuts []float64, anchor float64, aux []float64) {
	for k, unit := range l.Units {
		gaps[k] = unit * math.Exp(aux[k])
	}
	cuts[l.Anchor] = anchor
	for k := l.Anchor; k < len(l.Units); k++ {
		cuts[k+1] = cuts[k] + gaps[k]
	}
	for k := l.Anchor - 1; k >= 0; k-- {
		cuts[k] = cuts[k+1] - gaps[k]
	}
}

// Pull follows place. It adds to dAux what the derivatives dCuts make of it, and
// returns the derivative for the anchor's place.
func (l *Ladder) Pull(dAux, gaps, dCuts []float64) float64 {
	var above, below float64
	for k := len(l.Units) - 1; k >= l.Anchor; k-- {
		above += dCuts[k+1]
		dAux[k] += gaps[k] * above
	}
	for k := range l.Anchor {
		below += dCuts[k]
		dAux[k] -= gaps[k] * below
	}
	return below + dCuts[l.Anchor] + above
}

// logPrior returns the log density, with its Jacobian, of cutpoints that are sorted
// draws from p. Unless dAux is nil it adds to it, and returns the intercept's derivative.
func (l *Ladder) logPrior(p Prior, dAux []float64, intercept float64, aux []float64) (sum, dIntercept float64) {
	var gaps, cuts [MaxLevels]float64
	l.Place(gaps[:], cuts[:], -intercept, aux)
	for k, cut := range cuts[:len(l.Units)+1] {
		logp, slope := p.LogProb(cut)
		sum, cuts[k] = sum+logp, slope
	}
	for k := range l.Units {
		if sum += aux[k]; dAux != nil {
			dAux[k]++
		}
	}
	if dAux != nil {
		dIntercept = -l.Pull(dAux, gaps[:], cuts[:])
	}
	return sum, dIntercept
}

// Report turns the intercept, the coefficients and the gaps into the coefficients and the cutpoints.
func (l *Ladder) Report(values []float64) {
	lowest := -values[0]
	copy(values, values[1:len(values)-len(l.Units)])
	cuts := values[len(values)-len(l.Units)-1:]
	for _, gap := range cuts[1:][:l.Anchor] {
		lowest -= gap
	}
	cuts[0] = lowest
	for k := range l.Units {
		cuts[k+1] += cuts[k]
	}
}
