package paired

import (
	"testing"

	"github.com/stretchr/testify/require"
)

type owner struct{ Offer }

func (*owner) LogProb([]float64) float64 { return 0 }

type tilted struct {
	*owner
	slopes []float64 // so that it cannot be compared
}

func (t tilted) LogProb(x []float64) float64 { return t.slopes[0] * x[0] }

func TestOnlyTheOwnerOffers(t *testing.T) {
	o := new(owner)
	require.Nil(t, Of(o))
	o.Offer = NewOffer(o, func(a, b []float64) (float64, float64) { return a[0], b[0] })
	a, b := Of(o)([]float64{1}, []float64{2})
	require.Equal(t, []float64{1, 2}, []float64{a, b})

	require.Nil(t, Of(tilted{o, []float64{1}}))
	require.Nil(t, Of(&owner{o.Offer}))
	require.Nil(t, Of(nil))
}
