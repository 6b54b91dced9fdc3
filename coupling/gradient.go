package coupling

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// GCRN is the gradient common random numbers coupling of Papp and Sherlock
// (arXiv:2211.12585). Both increments have the same component z₁ along their
// own unit gradient n, so that the chains tend to accept together:
//
//	ξ = z + (z₁ − z·nx)·nx    η = z + (z₁ − z·ny)·ny
//
// A side whose gradient is zero, missing or not finite keeps z. GCRN never
// brings different means to one draw: use it through TwoScale.
type GCRN struct{}

// Draw implements Proposal.
func (GCRN) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	vec.Normals(xp, rng)
	if p.distance() == 0 {
		return p.share(xp, yp)
	}
	copy(yp, xp)
	z1 := rng.NormFloat64()
	setComponent(xp, p.GradX, z1)
	setComponent(yp, p.GradY, z1)
	p.place(xp, yp)
	return false
}

// UsesGradient returns true.
func (GCRN) UsesGradient() bool { return true }

// usable reports whether a squared length was computed to full precision.
func usable(squared float64) bool { return squared > 1e-280 && squared < 1e280 }

// setComponent makes z1 the component of z along g, if g has a direction.
func setComponent(z, g []float64, z1 float64) {
	if gg := vec.Dot(g, g); usable(gg) {
		vec.AddScaled(z, z, (z1*math.Sqrt(gg)-vec.Dot(z, g))/gg, g)
	}
}

// GCRefl is the gradient common reflection coupling of Papp and Sherlock
// (arXiv:2211.12585). It reflects along the unit vector e from X to Y, and
// acts as GCRN across it. With c the unit part of a gradient orthogonal to e:
//
//	ξ = z + (z₁ − z·cx)·cx    η = z − 2(z·e)·e + (z₁ − z·cy)·cy
//
// A side whose gradient is zero, missing, not finite or parallel to e drops
// its last term, so in one dimension this is Reflection. GCRefl never brings
// different means to one draw: use it through TwoScale.
type GCRefl struct{}

// Draw implements Proposal.
func (GCRefl) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	vec.Normals(xp, rng)
	z1 := rng.NormFloat64()
	if reflectUsual(xp, yp, p, z1) {
		return false
	}
	n := p.axis(yp)
	if n == 0 {
		return p.share(xp, yp)
	}
	inv := 1 / n
	ze := vec.Dot(xp, yp) * inv
	gx, ex := across(xp, yp, p.GradX, inv, ze, z1)
	gy, ey := across(xp, yp, p.GradY, inv, ze, z1)
	vec.AddScaled(xp, xp, ex*inv, yp)
	vec.AddScaled(yp, xp, (ey-ex-2*ze)*inv, yp)
	if gx != 0 {
		vec.AddScaled(xp, xp, gx, p.GradX)
	}
	if gy != 0 {
		vec.AddScaled(yp, yp, gy, p.GradY)
	}
	p.place(xp, yp)
	return false
}

// UsesGradient returns true.
func (GCRefl) UsesGradient() bool { return true }

// reflectUsual finishes GCRefl's draw from the normals in xp, in two passes. If there
// is no distance or no gradient to work with, it changes nothing and returns false.
func reflectUsual(xp, yp []float64, p *Pair, z1 float64) bool {
	if len(p.GradX) != len(xp) || len(p.GradY) != len(xp) {
		return false
	}
	q := vec.Quartet{X: p.X, Y: p.Y, U: p.GradX, V: p.GradY}
	dot := q.Products(xp)
	aa, az, gg, ga, gz, hh, ha, hz := dot[0], dot[1], dot[2], dot[3], dot[4], dot[5], dot[6], dot[7]
	if !usable(aa) || !usable(gg) || !usable(hh) {
		return false
	}
	inv := 1 / math.Sqrt(aa)
	ze := az * inv
	ofG, ex := correction(gg, ga*inv, gz, ze, z1)
	ofH, ey := correction(hh, ha*inv, hz, ze, z1)
	q.Move(xp, yp, p.SD, ex*inv, ofG, (ey-2*ze)*inv, ofH)
	return true
}

// across returns (z₁ − z·c)·c as multiples of g and of e = axis·inv.
func across(z, axis, g []float64, inv, ze, z1 float64) (ofG, ofE float64) {
	gg := vec.Dot(g, g)
	if !usable(gg) {
		return 0, 0
	}
	return correction(gg, vec.Dot(g, axis)*inv, vec.Dot(g, z), ze, z1)
}

// correction is across, from the inner products of g, e and z.
func correction(gg, ge, gz, ze, z1 float64) (ofG, ofE float64) {
	cc := gg - ge*ge
	if !(cc > 1e-6*gg) { // nearer to parallel, rounding would distort c
		return 0, 0
	}
	ofG = (z1*math.Sqrt(cc) - (gz - ge*ze)) / cc
	return ofG, -ofG * ge
}
