package vec

import "math"

// Exp sets dst = exp(x), elementwise, to within 2 ulps.
func Exp(dst, x []float64) {
	n := len(dst)
	if active != portable {
		expAsm(first(dst, n), first(x, n), n)
		return
	}
	const (
		// Adding rounder rounds to 256ths, and leaves their count in the low bits.
		rounder = 0x1.8p44
		// ln2High has trailing zeros, so that its product with k is exact.
		ln2High = 0x1.62e42feep-1
		ln2Low  = math.Ln2 - ln2High
	)
	for i, v := range head(x, n) {
		if !(v*v < 700*700) {
			dst[i] = exp(v)
			continue
		}
		// exp(v) = 2^k exp(r), where r is so small that four terms are enough.
		k := v*math.Log2E + rounder
		count := math.Float64bits(k)
		k -= rounder
		r := v - k*ln2High - k*ln2Low
		power, r2 := math.Float64frombits(powers[uint8(count)]+count<<44), r*r
		dst[i] = power + power*(r+r2*(1./2+r*(1./6)+r2*(1./24)))
	}
}

// Log sets dst = log(x), elementwise, to within 2 ulps.
func Log(dst, x []float64) {
	n := len(dst)
	if active != portable {
		logAsm(first(dst, n), first(x, n), n)
		return
	}
	for i, v := range head(x, n) {
		dst[i] = log(v)
	}
}

// exp is math.Exp, which on amd64 overflows from 709.44 where 709.78 is due.
func exp(x float64) float64 {
	if x > 709 {
		return math.Exp(x-1) * math.E
	}
	return math.Exp(x)
}

// log is math.Log, which on amd64 gives about -709 for every subnormal.
func log(x float64) float64 {
	if x < 0x1p-1022 {
		return math.Log(x*0x1p54) - 54*math.Ln2
	}
	return math.Log(x)
}
