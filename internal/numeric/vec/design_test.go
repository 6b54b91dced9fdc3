package vec

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

var links = []Link{Logistic, Poisson, NegBinomial}

// textbook returns a row's term and its derivatives in eta and size.
func textbook(link Link, eta, y, size float64) (term, slope, dSize float64) {
	mu := math.Exp(eta)
	switch link {
	case Logistic:
		return y*eta - math.Log(1+mu), y - mu/(1+mu), 0
	case Poisson:
		return y*eta - mu, y - mu, 0
	}
	return y*eta - (y+size)*math.Log(1+mu), y - (y+size)*mu/(1+mu), -math.Log(1 + mu)
}

func flat(sum float64, g *Point) []float64 {
	return slices.Concat([]float64{sum, g.Shift, g.Size}, g.Beta, g.Effects)
}

// factors returns the centered dummy columns of factors with those numbers of levels, some rarer than others.
func factors(n int, levels ...int) [][]float64 {
	rng := testkit.Rand(uint64(len(levels)))
	var all [][]float64
	for _, count := range levels {
		columns := make([][]float64, count)
		for k := range columns {
			columns[k] = slices.Repeat([]float64{-0.25}, n)
		}
		for i := range n {
			columns[max(rng.IntN(count), rng.IntN(count))][i]++
		}
		all = append(all, columns[1:]...)
	}
	return all
}

func TestDesign(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := testkit.Rand(1)
		for c, n := range []int{1, 2, 15, 16, 17, 31, 32, 33, 63, 64, 65, 96, 97, 128, 129, 161, 208, size(1000, 250), 10_000} {
			for _, link := range links {
				// Every other design has two-valued columns among the rest, up to more than a word's worth.
				p, mixed := (c*5+int(link))%12%(1+30_000/n), (c+int(link))%2 == 0 && n < 10_000
				if mixed {
					p += 6 * c
				}
				y, offset, groups := make([]float64, n), random(n, 2), make([][]int32, c%3)
				for i := range y {
					y[i] = float64(rng.IntN(2 + 5*int(link)))
					for k := range groups {
						groups[k] = append(groups[k], int32(3*k+rng.IntN(3)))
					}
				}
				at := &Point{Shift: -0.3, Size: 1.7, Beta: fenced(t, random(p, 3), c%8), Effects: random(6, 4)}
				for j := range at.Beta {
					at.Beta[j] /= 4
				}
				x := random(n*p, 5)
				for i, v := range x {
					if j := i / n; mixed && j%5 != 1 {
						x[i] = (math.Copysign(1, v-0.5) + 0.7) / float64(1+j%3)
					}
				}
				d := NewDesign(link, p, func(j int) []float64 { return x[j*n:] }, y, offset, groups)
				require.True(t, !mixed || p < 21 || d.indicators != nil)
				for j := range p {
					back := make([]float64, n)
					d.Column(back, j, 0)
					require.Equal(t, x[j*n:][:n], back)
				}

				sum, want := 0.0, &Point{Beta: make([]float64, p), Effects: make([]float64, 6)}
				for i := range n {
					eta := at.Shift + offset[i]
					for j, b := range at.Beta {
						eta += b * x[j*n+i]
					}
					for _, g := range groups {
						eta += at.Effects[g[i]]
					}
					term, slope, dSize := textbook(link, eta, y[i], at.Size)
					sum, want.Shift, want.Size = sum+term, want.Shift+slope, want.Size+dSize
					for j := range p {
						want.Beta[j] += slope * x[j*n+i]
					}
					for _, g := range groups {
						want.Effects[g[i]] += slope
					}
				}

				got := &Point{Shift: 9, Size: 9, Beta: fenced(t, random(p, 6), c%7), Effects: random(6, 7)}
				value := d.Sum(got, at)
				near(t, fmt.Sprint("link ", link, ", rows ", n), flat(sum, want), flat(value, got), 1e-11)
				require.Equal(t, value, d.Sum(nil, at), "the value depends on the gradient")
				require.Equal(t, value, d.sumVector(nil, at, d.newScratch()), "fell back to the careful sum")
				value = d.sumCarefully(got, at, d.newScratch())
				near(t, "careful sum", flat(sum, want), flat(value, got), 1e-11)
			}
		}
	})
}

func TestDesignAtExtremes(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	onEachPath(t, func(t *testing.T) {
		for _, c := range []struct {
			link                Link
			y, eta, term, slope float64
		}{
			{Logistic, 1, 800, 0, 0}, {Logistic, 0, 800, -800, -1}, {Logistic, 1, -1e300, -1e300, 1},
			{Logistic, 1, inf, 0, 0}, {Logistic, 0, inf, -inf, -1}, {Logistic, 0, -inf, 0, 0}, {Logistic, 1, -inf, -inf, 1},
			{Logistic, 1, 0, -math.Ln2, 0.5}, {Logistic, 0, nan, nan, nan}, {Logistic, 1, nan, nan, nan},
			{Poisson, 3, 800, -inf, -inf}, {Poisson, 3, -800, -2400, 3}, {Poisson, 3, inf, -inf, -inf},
			{Poisson, 0, -inf, 0, 0}, {Poisson, 3, -inf, -inf, 3}, {Poisson, 0, nan, nan, nan},
			{NegBinomial, 3, 1e300, -2e300, -2}, {NegBinomial, 3, -800, -2400, 3}, {NegBinomial, 3, inf, -inf, -2},
			{NegBinomial, 0, -inf, 0, 0}, {NegBinomial, 3, -inf, -inf, 3}, {NegBinomial, 0, nan, nan, nan},
		} {
			many := append(make([]float64, minIndicators), c.eta)
			for _, at := range []*Point{{Size: 2, Beta: []float64{c.eta}}, {Size: 2, Shift: c.eta, Beta: []float64{0}}, {Size: 2, Beta: many}} {
				d := NewDesign(c.link, len(at.Beta), func(int) []float64 { return []float64{1} }, []float64{c.y}, nil, nil)
				grad := &Point{Beta: make([]float64, len(at.Beta))}
				got := []float64{d.Sum(nil, at), d.Sum(grad, at), grad.Shift, grad.Beta[0]}
				for i, want := range []float64{c.term, c.term, c.slope, c.slope} {
					ok := got[i] == want || math.Abs(got[i]-want) < 1e-15 || math.IsNaN(want) && math.IsNaN(got[i])
					require.True(t, ok, "%+v: got %v", c, got)
				}
			}
		}

		// Near the Poisson limit a huge size multiplies a tiny softplus.
		d := NewDesign(NegBinomial, 0, nil, []float64{0}, nil, nil)
		require.InEpsilon(t, -1, d.Sum(nil, &Point{Shift: -50, Size: math.Exp(50)}), 1e-13)
	})
}

// Whole panels of rows that the model gets badly wrong, or very right, must not overflow a product of their terms.
func TestLogisticOverItsRange(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		const n = 70
		d := NewDesign(Logistic, 0, nil, slices.Repeat([]float64{1}, n), nil, nil)
		for eta := -750.0; eta < 750; eta += 0.37 {
			term, slope := logisticRow(eta, 1)
			var grad Point
			sum := d.sumVector(&grad, &Point{Shift: eta}, d.newScratch())
			// A sum of n terms rounds n times, and exp is as good as its argument.
			require.InDelta(t, term, sum/n, n*0x1p-53*(1-term), "at %v", eta)
			require.InDelta(t, slope, grad.Shift/n, (n+2*math.Abs(eta))*0x1p-53*slope+1e-300, "at %v", eta)
		}
	})
}
