package vec

import (
	"fmt"
	"slices"
	"testing"

	"github.com/umcmc/umcmc/internal/testkit"
)

// benchPaths times f on every path, and reports each one's speed over the portable path's.
func benchPaths(b *testing.B, name string, f func()) {
	defer func(p path) { active = p }(active)
	var base float64
	for _, p := range slices.Backward(available()) {
		active = p
		b.Run(name+"/"+Path(), func(b *testing.B) {
			for b.Loop() {
				f()
			}
			each := b.Elapsed().Seconds() / float64(b.N)
			if p == portable {
				base = each
			} else if base > 0 {
				b.ReportMetric(base/each, "x-portable")
			}
		})
	}
}

func BenchmarkShort(b *testing.B) {
	rng := testkit.Rand(1)
	for _, n := range []int{10, 49, 61, 100} {
		x, y, dst := random(n, 1), random(n, 2), make([]float64, n)
		l := NewLower(n, func(int, int) float64 { return rng.Float64() })
		benchPaths(b, fmt.Sprint("Dot/", n), func() { Dot(x, y) })
		benchPaths(b, fmt.Sprint("AddScaled/", n), func() { AddScaled(dst, x, 2, y) })
		benchPaths(b, fmt.Sprint("Normals/", n), func() { Normals(dst, rng) })
		benchPaths(b, fmt.Sprint("Lower/", n), func() { l.Mul(dst, x) })
	}
}

func BenchmarkDesign(b *testing.B) {
	for link, name := range []string{"logistic", "poisson", "negbinomial"} {
		for _, shape := range [][2]int{{208, 60}, {1000, 48}, {3020, 4}} {
			n, p := shape[0], shape[1]
			y := make([]float64, n)
			for i, v := range random(n, 1) {
				if v > 0 {
					y[i] = 1
				}
			}
			d := NewDesign(Link(link), p, func(j int) []float64 { return random(n, uint64(j)) }, y, nil, nil)
			at, grad := &Point{Size: 1, Beta: random(p, 2)}, &Point{Beta: make([]float64, p)}
			for j := range p {
				at.Beta[j] /= 5
			}
			benchPaths(b, fmt.Sprintf("%s/%dx%d/value", name, n, p), func() { d.Sum(nil, at) })
			benchPaths(b, fmt.Sprintf("%s/%dx%d/gradient", name, n, p), func() { d.Sum(grad, at) })
		}
	}
}

// BenchmarkFactors has the shape of the German credit data.
func BenchmarkFactors(b *testing.B) {
	const n = 1000
	columns := factors(n, 4, 5, 10, 5, 5, 4, 3, 4, 3, 3, 4, 2, 2, 2)
	for j := range 6 {
		columns = append(columns, random(n, uint64(j)))
	}
	p := len(columns)
	d := NewDesign(Logistic, p, func(j int) []float64 { return columns[j] }, factors(n, 2)[0], nil, nil)
	at, grad := &Point{Beta: random(p, 2)}, &Point{Beta: make([]float64, p)}
	benchPaths(b, "value", func() { d.Sum(nil, at) })
	benchPaths(b, "gradient", func() { d.Sum(grad, at) })
}
