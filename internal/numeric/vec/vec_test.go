package vec

import (
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

func onEachPath(t *testing.T, test func(*testing.T)) {
	defer func(p path) { active = p }(active)
	for _, name := range Paths() {
		require.NoError(t, Use(name))
		require.Equal(t, name, Path())
		t.Run(name, test)
	}
}

// size picks a smaller sample under -short.
func size(full, short int) int {
	if testing.Short() {
		return short
	}
	return full
}

func random(n int, seed uint64) []float64 {
	rng := testkit.Rand(seed)
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// fenced copies x to a given alignment between NaNs, which poison a stray read.
// The test fails if they are overwritten.
func fenced(t *testing.T, x []float64, shift int) []float64 {
	buf := aligned(len(x) + 64)
	for i := range buf {
		buf[i] = math.NaN()
	}
	lo, hi := 24+shift, 24+shift+len(x)
	copy(buf[lo:], x)
	t.Cleanup(func() {
		for _, v := range slices.Concat(buf[:lo], buf[hi:]) {
			if math.Float64bits(v) != math.Float64bits(math.NaN()) {
				t.Fatalf("write outside a slice of length %d", len(x))
			}
		}
	})
	return buf[lo:hi]
}

func near(t *testing.T, what string, want, got []float64, tol float64) {
	t.Helper()
	if !floats.EqualApprox(want, got, tol) {
		t.Fatalf("%s, length %d:\nwant %v\n got %v", what, len(want), want, got)
	}
}

func TestElementwise(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		for n := range size(140, 70) {
			x, y, z := random(n, 1), random(n, 2), random(n, 3)
			fresh := func() []float64 { return make([]float64, n) }
			diff, product := floats.SubTo(fresh(), x, y), floats.MulTo(fresh(), y, z)
			norm := floats.Dot(diff, diff)
			want := slices.Concat([]float64{floats.Dot(x, y), norm, norm}, diff,
				floats.AddScaledTo(fresh(), x, -1.5, y), product)

			var previous []float64
			for shift := range size(8, 2) {
				x, y, z := fenced(t, x, shift), fenced(t, y, 7-shift), fenced(t, z, shift/2)
				a, b, c := fenced(t, x, shift), fenced(t, y, shift), fenced(t, x, shift)
				sums := []float64{Dot(x, y), SquaredDistance(x, y), Diff(a, a, y)}
				AddScaled(b, x, -1.5, b)
				Mul(c, y, z)
				got := slices.Concat(sums, a, b, c)
				near(t, "kernels", want, got, 1e-13)
				require.True(t, shift == 0 || slices.Equal(previous, got), "alignment changed the result")
				previous = got
			}
		}
	})
}

func TestNormalLogProb(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		for n := range 80 {
			mean, x := fenced(t, random(n, 1), n%8), fenced(t, random(n, 2), n%7)
			precision, grad := fenced(t, random(n, 3), n%5), fenced(t, random(n, 4), n%3)
			want := append(slices.Clone(grad), 0)
			for i, v := range x {
				want[i] -= precision[i] * (v - mean[i])
				want[n] -= precision[i] * (v - mean[i]) * (v - mean[i]) / 2
			}
			sum := NormalLogProb(mean, precision, x, grad)
			near(t, "NormalLogProb", want, slices.Concat(grad, []float64{sum}), 1e-13)
			require.Equal(t, sum, NormalLogProb(mean, precision, x, nil))
		}
	})
}

func TestShortArgumentPanics(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		long := make([]float64, 9)
		require.Panics(t, func() { Dot(long, long[:8]) })
		require.Panics(t, func() { Mul(long, long, long[:8]) })
	})
}

func TestLower(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		NewLower(0, nil).Mul(nil, nil)
		for n := 1; n <= size(101, 50); n++ {
			tri := mat.NewTriDense(n, mat.Lower, random(n*n, 4))
			l := NewLower(n, func(i, j int) float64 {
				require.True(t, j <= i)
				return tri.At(i, j)
			})
			x, got := fenced(t, random(n, 5), n%8), fenced(t, random(n, 6), n%5)
			var want mat.VecDense
			want.MulVec(tri, mat.NewVecDense(n, x))
			l.Mul(got, x)
			near(t, "Mul", want.RawVector().Data, got, 1e-13)
			want.MulVec(tri.T(), mat.NewVecDense(n, x))
			l.MulT(got, x)
			near(t, "MulT", want.RawVector().Data, got, 1e-13)
		}
	})
}

func TestNothingEscapes(t *testing.T) {
	l := NewLower(20, func(int, int) float64 { return 1 })
	rng := testkit.Rand(1)
	onEachPath(t, func(t *testing.T) {
		require.Zero(t, testing.AllocsPerRun(10, func() {
			x, y := make([]float64, 20), make([]float64, 20)
			Normals(x, rng)
			AddScaled(y, x, Dot(x, y)+SquaredDistance(x, y)+Diff(y, x, y), y)
			Mul(y, x, y)
			Exp(y, x)
			Log(x, y)
			l.Mul(y, x)
			l.MulT(x, y)
		}))
	})
}

func TestUnknownPath(t *testing.T) {
	before := Path()
	err := Use("sve")
	require.ErrorIs(t, err, invalid.Err)
	require.ErrorContains(t, err, "portable")
	require.Equal(t, before, Path())

	defer func(e error) { errEnv = e }(errEnv)
	errEnv = err
	require.ErrorIs(t, Check(), invalid.Err)
	require.ErrorContains(t, Check(), `UMCMC_VEC: "sve"`)
}

// The generator may use any free register, and on a CPU with AVX-512 no other
// test would notice an AVX2 kernel that needs it.
func TestAVX2KernelsNeedNoMore(t *testing.T) {
	source, err := os.ReadFile("kernels_amd64.s")
	require.NoError(t, err)
	beyond := regexp.MustCompile(`Requires:.*AVX512|\b([XY](1[6-9]|[23]\d)|Z\d+|K\d)\b`)
	checked := 0
	for _, function := range strings.Split(string(source), "// func ") {
		if name, _, _ := strings.Cut(function, "("); strings.HasSuffix(name, "AVX2") {
			require.Empty(t, beyond.FindString(function), name)
			checked++
		}
	}
	require.NotZero(t, checked)
}

func TestArithmeticNamesEachPath(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		want := "^" + Path() + "$"
		if active == portable {
			want = "^portable-" + runtime.GOARCH + "(-fma)?$"
		}
		require.Regexp(t, want, Arithmetic())
	})
	require.Equal(t, runtime.GOARCH == "arm64", Paths()[0] == "neon")
}
