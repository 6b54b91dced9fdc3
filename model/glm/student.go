package glm

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// student has the coordinates log sigma and log((nu - minNu) / nuUnit).
type student struct{ gaussian }

const (
	// If nu could be near zero, a few equal responses would make the density
	// infinite at sigma = 0. Above one it takes half of the rows.
	minNu  = 1
	nuUnit = 8
)

func (b *builder) newStudent() (student, error) {
	g, err := b.newGaussian()
	if err != nil {
		return student{}, err
	}
	// A value that fills half of the rows is their median.
	n := len(g.y)
	median, ties := slices.Sorted(slices.Values(g.y))[n/2], 0
	for _, y := range g.y {
		if y == median {
			ties++
		}
	}
	if reachable := b.d.Intercept || median == 0; reachable && 2*ties > n+len(b.d.Names)+1 {
		return student{}, invalid.Errorf("the response %s is the same in %d of %d rows, so the student family would take the others for outliers and sigma would be zero: use another family", b.d.Response.Name, ties, n)
	}
	return student{g}, nil
}

func (r student) parameters() []parameter {
	return append(r.gaussian.parameters(), parameter{name: "nu", shift: minNu, unit: nuUnit, positive: true, prior: Gamma(2, 0.1)})
}

func (r student) working(i int, eta float64, aux []float64) (weight, slope float64) {
	variance, nu, gap := math.Exp(2*aux[0]), minNu+nuUnit*math.Exp(aux[1]), r.y[i]-eta
	return (nu + 1) / (nu + 3) / variance, (nu + 1) * gap / (nu*variance + gap*gap)
}

func (r student) sum(w *rowScratch, dAux, aux []float64) float64 {
	nu := minNu + nuUnit*math.Exp(aux[1])
	precision := math.Exp(-2*aux[0]) / nu
	var misfit, logs float64
	for i, y := range r.y {
		gap := y - w.eta[i]
		x := float64(gap * gap * precision) // not fused, so that 1 + x rounds one way
		inverse := 1 / (1 + x)
		w.a[i], w.eta[i] = 1+x, (nu+1)*precision*gap*inverse
		misfit += x * inverse
		logs += (x - (1 + x - 1)) * inverse // what 1 + x rounded off
	}
	vec.Log(w.a, w.a)
	for _, l := range w.a {
		logs += l
	}
	n := float64(len(r.y))
	height, slope := studentHeight(nu)
	if dAux != nil {
		dAux[0] = (nu+1)*misfit - n
		dAux[1] = (nu - minNu) * (n*slope + ((nu+1)/nu*misfit-logs)/2)
	}
	return n*(height-aux[0]) - (nu+1)/2*logs
}
