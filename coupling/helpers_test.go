package coupling_test

import (
	"math"
	"slices"
	"testing"

	"github.com/umcmc/umcmc/internal/testkit"
)

func samples(n int) int {
	if testing.Short() {
		return n / 10
	}
	return n
}

// follows fails unless the draws have the given distribution function. The limit
// is Dvoretzky, Kiefer and Wolfowitz's, for one false alarm in a million.
func follows(t *testing.T, what string, cdf func(float64) float64, draws []float64) {
	t.Helper()
	n := float64(len(draws))
	var worst float64
	for i, x := range slices.Sorted(slices.Values(draws)) {
		p := cdf(x)
		worst = max(worst, p-float64(i)/n, float64(i+1)/n-p)
	}
	if limit := math.Sqrt(math.Log(2e6) / (2 * n)); !(worst <= limit) {
		t.Errorf("%s: the distribution function is off by %.4f, over the limit of %.4f", what, worst, limit)
	}
}

// happens fails unless count in n trials agrees with probability p.
func happens(t *testing.T, what string, p float64, count, n int) {
	t.Helper()
	testkit.Within(t, what, p, float64(count)/float64(n), math.Sqrt(p*(1-p)/float64(n)))
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}
