package vec

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"golang.org/x/sys/cpu"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Env is the environment variable that forces a path.
const Env = "UMCMC_VEC"

type path uint8

const (
	portable path = iota
	avx2
	avx512
	neon
)

var (
	pathNames = [...]string{portable: "portable", avx2: "avx2", avx512: "avx512", neon: "neon"}

	active, errEnv = choose(os.Getenv(Env))
)

// available lists the paths that this CPU can run, fastest first.
func available() []path {
	switch {
	case runtime.GOARCH == "arm64": // Go runs on none without NEON
		return []path{neon, portable}
	case runtime.GOARCH != "amd64" || !hasFMA() || !cpu.X86.HasAVX2:
		return []path{portable}
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL:
		return []path{avx512, avx2, portable}
	}
	return []path{avx2, portable}
}

// hasFMA is the test by which package math chooses its exp on amd64.
func hasFMA() bool { return cpu.X86.HasAVX && cpu.X86.HasFMA }

// choose returns the named path, or the fastest if the name is empty or wrong.
func choose(name string) (path, error) {
	paths := available()
	for _, p := range paths {
		if name == "" || strings.EqualFold(name, pathNames[p]) {
			return p, nil
		}
	}
	return paths[0], invalid.Errorf("%q is not a vector path of this CPU, which has %s", name, strings.Join(Paths(), ", "))
}

// Path names the kernels in use: "avx512", "avx2", "neon" or "portable".
func Path() string { return pathNames[active] }

// Arithmetic names all about this CPU that decides the bits of a result. That is
// the path, but the portable one also runs on CPUs that differ in how Go itself
// rounds, and so is "portable-amd64", "portable-amd64-fma", "portable-arm64" and so on.
func Arithmetic() string {
	switch {
	case active != portable:
		return Path()
	case runtime.GOARCH == "amd64" && hasFMA():
		return "portable-amd64-fma"
	}
	return "portable-" + runtime.GOARCH
}

// Paths lists the paths that this CPU can run, fastest first.
func Paths() []string {
	var names []string
	for _, p := range available() {
		names = append(names, pathNames[p])
	}
	return names
}

// Use switches to one of Paths, for tests and benchmarks. No other goroutine
// may be in this package meanwhile. A Lower or a Design works on every path.
func Use(name string) error {
	p, err := choose(name)
	if err == nil {
		active = p
	}
	return err
}

// Check returns an error if UMCMC_VEC names a path that is unknown or that this
// CPU lacks. The fastest path is then in use.
func Check() error {
	if errEnv != nil {
		return fmt.Errorf("%s: %w", Env, errEnv)
	}
	return nil
}
