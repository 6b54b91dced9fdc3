package track

// Offer lets a kernel.Space make the kernel K of a track, without a function that users could
// see or come to rely on. It is embedded under an unexported alias.
type Offer[K any] struct{ slide func(Track) K }

// NewOffer returns the Offer of a way to make kernels.
func NewOffer[K any](slide func(Track) K) Offer[K] { return Offer[K]{slide} }

func (o *Offer[K]) offeredSlide() func(Track) K { return o.slide }

// On returns the kernel that slides along t, on a *kernel.Space.
func On[K any](space interface{ offeredSlide() func(Track) K }, t Track) K {
	return space.offeredSlide()(t)
}
