package mixing

import (
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// directLags is about how many lags cost as much, one at a time, as all do by a Fourier
// transform. Most chains need only a few.
const directLags = 512

// autocovariance gives the mean over some chains of each one's autocovariance.
type autocovariance struct {
	centered Chains
	all      []float64 // by lag, once they are worth finding
}

func newAutocovariance(c Chains) *autocovariance {
	centered := Chains{slices.Clone(c.Values), c.Count}
	for i := range c.Count {
		floats.AddConst(-stat.Mean(c.Chain(i), nil), centered.Chain(i))
	}
	return &autocovariance{centered: centered}
}

func (a *autocovariance) at(lag int) float64 {
	if lag > directLags {
		if a.all == nil {
			a.all = a.transform()
		}
		return a.all[lag]
	}
	sum := 0.0
	for i := range a.centered.Count {
		chain := a.centered.Chain(i)
		sum += vec.Dot(chain[lag:], chain)
	}
	return sum / float64(len(a.centered.Values))
}

// transform finds all lags from the power spectrum. Zeros keep a chain from wrapping around.
func (a *autocovariance) transform() []float64 {
	size := 2 << bits.Len(uint(a.centered.Length()-1))
	fft := fourier.NewFFT(size)
	padded, power := make([]float64, size), make([]complex128, size/2+1)
	var spectrum []complex128
	for i := range a.centered.Count {
		copy(padded, a.centered.Chain(i))
		spectrum = fft.Coefficients(spectrum, padded)
		for j, z := range spectrum {
			power[j] += complex(real(z)*real(z)+imag(z)*imag(z), 0)
		}
	}
	all := fft.Sequence(padded, power)
	floats.Scale(1/float64(size)/float64(len(a.centered.Values)), all)
	return all
}
