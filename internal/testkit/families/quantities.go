package families

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/kernel"
)

// report is one function of the position, which a target reports in place of its coordinates.
type report func(x []float64) float64

// Names implements umcmc.Namer.
func (report) Names() []string { return []string{"h"} }

// Constrain implements umcmc.Constrainer.
func (h report) Constrain(dst, x []float64) { dst[0] = h(x) }

// on returns the target with this report, and with whatever else it discloses.
func (h report) on(target kernel.Target) kernel.Target {
	switch t := target.(type) {
	case known.Smooth:
		return struct {
			known.Smooth
			report
		}{t, h}
	case known.Target:
		return struct {
			known.Target
			report
		}{t, h}
	}
	return struct {
		kernel.Target
		report
	}{target, h}
}

// ofNormal returns the case of a function of standard normals, which the target hides in its own coordinates.
func (r random) ofNormal(dim int, name string, mean, sd float64, h func(u []float64) float64) (Case, error) {
	p, err := r.placement(dim)
	if err != nil {
		return Case{}, err
	}
	target, told := r.disclose(p.apply(beside("", dim, bell(1, 0, 1), bell(1, 0, 1))), true)
	target = report(func(x []float64) float64 { return h(p.source(x)) }).on(target)
	note := fmt.Sprintf("%s; d = %d, rotated %t, %s", name, dim, p.rotated, told)
	return Case{Target: target, Mean: []float64{mean}, SD: []float64{sd}, Note: note}, nil
}

// rareLoss is one coordinate plus a loss that strikes when another is large.
func rareLoss(r random) (Case, error) {
	chance, loss := r.logUniform(5e-4, 1e-2), r.logUniform(3, 50)
	limit := -distuv.UnitNormal.Quantile(chance)
	sd := math.Sqrt(1 + loss*loss*chance*(1-chance))
	return r.ofNormal(max(2, r.dim()), fmt.Sprintf("%.3g with chance %.2g", loss, chance), loss*chance, sd, func(u []float64) float64 {
		if u[1] > limit {
			return u[0] + loss
		}
		return u[0]
	})
}

// rareValues is a quantity whose mean or variance rests on values that a run seldom sees, or is infinite.
func rareValues(r random) (Case, error) {
	switch r.IntN(3) {
	case 0:
		sigma := r.uniform(1, 3)
		mean := math.Exp(sigma * sigma / 2)
		sd := mean * math.Sqrt(math.Expm1(sigma*sigma))
		return r.ofNormal(r.dim(), fmt.Sprintf("exp(%.2gz)", sigma), mean, sd, func(u []float64) float64 { return math.Exp(sigma * u[0]) })
	case 1:
		event := known.Exceeds(r.uniform(2.5, 5))
		sd := math.Sqrt(event.Mean * (1 - event.Mean))
		return r.ofNormal(r.dim(), event.Name, event.Mean, sd, func(u []float64) float64 { return event.Of(u[0]) })
	}
	shape := r.uniform(0.8, 3.5)
	q := known.InverseGamma(shape)
	return Case{Target: q, Mean: []float64{q.Mean}, SD: []float64{q.Mean / math.Sqrt(max(0, shape-2))}, Note: q.Name}, nil
}
