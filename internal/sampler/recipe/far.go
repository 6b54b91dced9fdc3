package recipe

import (
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/kernel"
)

// reachesPerDraw is how many far moves of a kind are tried in the steps between two draws worth
// keeping, if there are so many steps.
const reachesPerDraw = 2

// FarShare returns the share of the steps that begin with a slide, in a region with tracks. So many
// also begin with a jump, if there are plateaus.
func (t Tuning) FarShare(dim int) float64 { return min(1, reachesPerDraw/float64(t.Stride(dim))) }

// tracksPerSlide is how many tracks share one slide in a step, so that more tracks do not make each rarer.
const tracksPerSlide = 2

// SlideTime returns about how many steps slides take for an effective draw along one of so many
// tracks. Some half of them are accepted.
func (t Tuning) SlideTime(dim, tracks int) float64 {
	return max(0, 4*float64(min(tracks, tracksPerSlide))/t.FarShare(dim)-1)
}

// Slides returns the kernel that slides along the tracks before a share of the steps of
// another. The tracks are in the whitened coordinates of space.
func Slides(local Kernel, share float64, space *kernel.Space, tracks []track.Track) (Kernel, error) {
	if len(tracks) == 0 {
		return local, nil
	}
	k := &reaching{Kernel: local, share: share}
	for _, t := range tracks {
		if err := t.Check(space.Dim()); err != nil {
			return nil, err
		}
		k.far = append(k.far, track.On[Kernel](space, t))
	}
	return k, nil
}

// reaching tries some far moves, chosen at random, before a share of a kernel's steps. So every
// step ends with that kernel, which leaves the gradient and the momentum that control variates read.
type reaching struct {
	Kernel
	far   []Kernel
	share float64
}

// tries returns how many far moves come before a step.
func (k *reaching) tries(rng *rand.Rand) int {
	if rng.Float64() >= k.share {
		return 0
	}
	return (len(k.far) + tracksPerSlide - 1) / tracksPerSlide
}

func (k *reaching) Step(x *kernel.Point, rng *rand.Rand) error {
	for range k.tries(rng) {
		if err := k.far[rng.IntN(len(k.far))].Step(x, rng); err != nil {
			return err
		}
	}
	return k.Kernel.Step(x, rng)
}

func (k *reaching) CoupledStep(x, y *kernel.Point, rng *rand.Rand) (met bool, err error) {
	for range k.tries(rng) {
		if _, err := k.far[rng.IntN(len(k.far))].CoupledStep(x, y, rng); err != nil {
			return false, err
		}
	}
	return k.Kernel.CoupledStep(x, y, rng)
}
