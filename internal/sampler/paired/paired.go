// Package paired lets a target evaluate the points of two coupled chains at once,
// without a method that users could see or come to rely on.
package paired

// Func returns the log densities at a and b, with the bits of two calls of LogProb.
type Func func(a, b []float64) (logProbA, logProbB float64)

// Target is a density.
type Target interface{ LogProb(x []float64) float64 }

// Offer is embedded in a target, under an unexported alias. The zero Offer offers nothing.
type Offer struct {
	owner Target
	f     Func
}

// NewOffer returns the Offer of f by owner, which must be a pointer.
func NewOffer(owner Target, f Func) Offer { return Offer{owner, f} }

func (o *Offer) offer() *Offer { return o }

// Of returns the Func that target offers, or nil. A type that embeds the owner may
// have a density of its own, so it does not inherit the offer.
func Of(target Target) Func {
	if t, ok := target.(interface{ offer() *Offer }); ok && t.offer().owner == target {
		return t.offer().f
	}
	return nil
}
