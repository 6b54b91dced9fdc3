package vec

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

var edges = []float64{
	0, math.Copysign(0, -1), 1, -1, math.Inf(1), math.Inf(-1), math.NaN(), math.MaxFloat64, -math.MaxFloat64,
	math.SmallestNonzeroFloat64, -math.SmallestNonzeroFloat64, 0x1p-1022, 0x1p-1022 - 0x1p-1074, 1 + 0x1p-52, 1 - 0x1p-53,
	709.78, 709.79, 710, 711, -708.4, -745.1, -745.2, -746, -747, math.Sqrt2, math.Sqrt2 / 2,
}

// compare checks a kernel to within 3 ulps: its own 2 and the reference's 1.
func compare(t *testing.T, kernel func(dst, x []float64), reference func(float64) float64, draw func() float64) {
	x := append([]float64(nil), edges...)
	rng := testkit.Rand(1)
	// Each power of two, and each place where the reduction of exp's argument steps.
	for k := -1074; k <= 1024; k++ {
		for _, v := range []float64{math.Ldexp(1, k), math.Ldexp(math.Sqrt2/2, k), float64(k) * math.Ln2, (float64(k) - 0.5) * math.Ln2} {
			x = append(x, math.Nextafter(v, math.Inf(-1)), v, math.Nextafter(v, math.Inf(1)))
		}
	}
	for range size(200_000, 10_000) {
		x = append(x, math.Float64frombits(rng.Uint64()), math.Float64frombits(rng.Uint64()>>(12+rng.IntN(52))), draw())
	}
	got := make([]float64, len(x))
	kernel(got, x)
	for i, v := range x {
		want := reference(v)
		ulp := math.Nextafter(math.Abs(want), math.Inf(1)) - math.Abs(want)
		if ok := got[i] == want || math.Abs(got[i]-want) <= 3*ulp || math.IsNaN(want) && math.IsNaN(got[i]); !ok {
			t.Fatalf("at %v: got %v, want %v", v, got[i], want)
		}
	}
	for n := range 34 {
		part := fenced(t, x[len(x)-n:], n%8)
		kernel(part, part)
		for i, v := range part {
			if math.Float64bits(v) != math.Float64bits(got[len(x)-n+i]) {
				t.Fatalf("element %d of %d depends on its place", i, n)
			}
		}
	}
}

func TestExp(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := testkit.Rand(2)
		compare(t, Exp, exp, func() float64 { return 1470*rng.Float64() - 755 })
	})
}

func TestLog(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng := testkit.Rand(3)
		compare(t, Log, log, func() float64 { return 1 + math.Ldexp(rng.NormFloat64(), -rng.IntN(30)) })
	})
}

// The references above are package math, mended at these two ends.
func TestEndsOfRange(t *testing.T) {
	require.InEpsilon(t, 1.7928227943945155e308, exp(709.78), 1e-15)
	require.InEpsilon(t, -1074*math.Ln2, log(math.SmallestNonzeroFloat64), 1e-15)
}
