package bijection

// Target is a density.
type Target interface{ LogProb(x []float64) float64 }

// Offer lets a model of this module hand the pilot a Map under which it is nearer to a
// normal, while its own coordinates, which stored plans hold, stay as they are. It is
// embedded under an unexported alias. The zero Offer offers nothing.
type Offer struct {
	owner Target
	name  string
	m     Map
}

// NewOffer returns the Offer of m by owner, which must be a pointer. A plan stores the
// name, so a released name always means the same function of the model and its data.
func NewOffer(owner Target, name string, m Map) Offer { return Offer{owner, name, m} }

func (o *Offer) offeredMap() *Offer { return o }

// Offered returns the Map that target offers and its name, or nil. A type that embeds
// the owner may have a density of its own, so it does not inherit the offer.
func Offered(target Target) (m Map, name string) {
	if t, ok := target.(interface{ offeredMap() *Offer }); ok && t.offeredMap().owner == target {
		return t.offeredMap().m, t.offeredMap().name
	}
	return nil, ""
}
