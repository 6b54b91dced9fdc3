// Package testkit holds what the project's tests share: the way to the
// reference data, and comparisons in standard errors.
package testkit

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"gonum.org/v1/gonum/stat"
)

// ReferenceEnv names the folder that holds data/ and reference/.
const ReferenceEnv = "UMCMC_REFERENCE"

// Reference returns the path of a reference file, such as "data/glm/wells.csv".
// Without the folder it skips the test, or fails it in CI.
func Reference(tb testing.TB, name string) string {
	tb.Helper()
	dir := os.Getenv(ReferenceEnv)
	if dir == "" {
		Missing(tb, "set "+ReferenceEnv+" to the folder of reference data to run this test")
	}
	return filepath.Join(dir, filepath.FromSlash(name))
}

// Missing skips a test for want of something outside the repository. The CI
// script provides all such things and sets UMCMC_NO_SKIP, so there it fails.
func Missing(tb testing.TB, why string) {
	tb.Helper()
	if os.Getenv("UMCMC_NO_SKIP") != "" {
		tb.Fatal(why)
	}
	tb.Skip(why)
}

// Rand returns a generator with a fixed seed.
func Rand(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0x756d636d63)) }

// Within fails the test unless got is within 4 standard errors of want.
func Within(tb testing.TB, what string, want, got, se float64) {
	tb.Helper()
	if !(math.Abs(got-want) <= 4*se) {
		tb.Errorf("%s: got %.6g, want %.6g: %.1f standard errors of %.3g apart", what, got, want, math.Abs(got-want)/se, se)
	}
}

// MeanWithin fails the test unless the mean of independent draws is within 4
// standard errors of want.
func MeanWithin(tb testing.TB, what string, want float64, draws []float64) {
	tb.Helper()
	mean, sd := stat.MeanStdDev(draws, nil)
	Within(tb, what, want, mean, stat.StdErr(sd, float64(len(draws))))
}
