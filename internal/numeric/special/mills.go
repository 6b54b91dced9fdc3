package special

import (
	"math"
	"sync"
)

// MaxMills is where the normal tail nears underflow.
const MaxMills = 35

// MillsTable gives Φ(-t)/φ(t) to 12 digits, several times as fast as math.Erfc. It
// holds the Taylor series around each multiple of 1/millsKnots.
type MillsTable [MaxMills*millsKnots + 1][8]float64

const millsKnots = 16

// MillsRatio returns the table, which is made at first use.
var MillsRatio = sync.OnceValue(func() *MillsTable {
	var table MillsTable
	for i := range table {
		c, t := &table[i], float64(i)/millsKnots
		c[0] = math.Erfc(t/math.Sqrt2) / 2 * math.Exp(t*t/2) * math.Sqrt(2*math.Pi)
		c[1] = t*c[0] - 1 // the ratio R solves R′ = t R - 1
		for k := 2; k < len(c); k++ {
			c[k] = (t*c[k-1] + c[k-2]) / float64(k)
		}
	}
	return &table
})

// At takes a t from 0 to MaxMills.
func (m *MillsTable) At(t float64) float64 {
	i := int(t*millsKnots + 0.5)
	c, d := &m[i], t-float64(i)/millsKnots
	s := d * d
	return c[0] + c[1]*d + s*(c[2]+c[3]*d) + s*s*(c[4]+c[5]*d+s*(c[6]+c[7]*d))
}
