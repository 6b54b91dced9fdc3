package explore

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
)

const (
	// longestBlock is the most coordinates that one component of a mixture is taken to have in a row.
	longestBlock = 4

	// mostImages bounds the images that are tried of each summit, and mostFollowed those of all that are climbed from.
	mostImages   = 96
	mostFollowed = MaxRegions

	// An image is followed up if its density has fallen by less than this share of what the known regions predict.
	// Parameters that the swap left out keep it somewhat below its summit.
	suggestive = 0.4

	// Summits whose log densities differ by less are images of each other.
	sameHeight = 2e-3
)

// change is a map under which a model may be symmetric: a swap of two neighbouring blocks of
// coordinates, as when labels switch, or a change of one block's sign, as of a factor's loadings.
// Those of neighbours generate all others, so it is enough to try them on every summit.
type change struct {
	from, length int
	flip         bool
}

func (c change) image(x []float64) []float64 {
	image, middle := slices.Clone(x), c.from+c.length
	if c.flip {
		floats.Scale(-1, image[c.from:middle])
		return image
	}
	copy(image[c.from:], x[middle:middle+c.length])
	copy(image[middle:], x[c.from:middle])
	return image
}

// changes returns those to try, the shortest first. In high dimension they are of the first coordinates and
// the last, where models keep the parameters that are not one of many.
func changes(dim int) (all []change) {
	for length := 1; length <= longestBlock; length++ {
		for from := 0; from+length <= dim; from++ {
			if from+2*length <= dim {
				all = append(all, change{from, length, false})
			}
			all = append(all, change{from, length, true})
		}
	}
	fromEnd := func(c change) int { return c.length * (1 + min(c.from, dim-1-c.from)) }
	slices.SortStableFunc(all, func(a, b change) int { return cmp.Compare(fromEnd(a), fromEnd(b)) })
	return all[:min(len(all), mostImages)]
}

// probeImages returns the images of the known summits that lie where no region is known, and yet have a high density.
func probeImages(ctx context.Context, st *pilot.Study, known []Region) ([][]float64, error) {
	tried := changes(st.Dim())
	found, err := pilot.Each(ctx, st, "image", len(known), func(s *pilot.Scout, i int) (images []surprise, err error) {
		for _, c := range tried {
			x := c.image(known[i].center())
			if !known[i].Summit || clearance(known, x) < 1 {
				continue
			}
			share := fall(known, x, s.LogProb(x))
			if share < suggestive {
				images = append(images, surprise{x, share})
			}
		}
		return images, nil
	})
	images := slices.Concat(found...)
	slices.SortStableFunc(images, func(a, b surprise) int { return cmp.Compare(a.fall, b.fall) })
	var points [][]float64
	for _, image := range images[:min(len(images), mostFollowed, 2*len(known))] {
		points = append(points, image.x)
	}
	return points, err
}

// twins returns how many of the regions are summits as high as r, which is one of them.
func twins(regions []Region, r Region) (count int) {
	for _, other := range regions {
		if r.Summit && other.Summit && math.Abs(other.LogProb-r.LogProb) < sameHeight {
			count++
		}
	}
	return count
}
