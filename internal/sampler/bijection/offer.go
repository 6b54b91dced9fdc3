package bijection

// Target is a density, as in package kernel.
type Target interface {
	Dim() int
	LogProb(x []float64) float64
}

// GradientTarget is a Target with a gradient.
type GradientTarget interface {
	Target
	LogProbGrad(grad, x []float64) float64
}

// Chart is a model in other coordinates u, where x = T(u). Its log density is the
// model's at x plus log |det T′(u)|, to rounding. It is safe for concurrent use.
type Chart interface {
	GradientTarget

	// Forward writes x = T(u), and returns log |det T′(u)|.
	Forward(x, u []float64) (logDet float64)

	// Inverse writes the u for which T(u) = x.
	Inverse(u, x []float64)
}

// Offer lets a model of this module hand the pilot a Chart in which it is nearer to a
// normal, while its own coordinates, which stored plans hold, stay as they are. It is
// embedded under an unexported alias. The zero Offer offers nothing.
type Offer struct {
	owner Target
	name  string
	chart Chart
}

// NewOffer returns the Offer of a chart by owner, which must be a pointer. A plan stores
// the name, so a released name always means the same function of the model and its data.
func NewOffer(owner Target, name string, chart Chart) Offer { return Offer{owner, name, chart} }

func (o *Offer) offeredChart() *Offer { return o }

// Offered returns the Chart that target offers and its name, or nil. A type that embeds
// the owner may have a density of its own, so it does not inherit the offer.
func Offered(target Target) (chart Chart, name string) {
	if t, ok := target.(interface{ offeredChart() *Offer }); ok && t.offeredChart().owner == target {
		return t.offeredChart().chart, t.offeredChart().name
	}
	return nil, ""
}
