package vec

import (
	"fmt"
	"os"
	"runtime"
	"strings"

	"golang.org/x/sys/cpu"

	"github.com/umcmc/umcmc/internal/invalid"
)

// Env is the environment variable that forces a path.
const Env = "UMCMC_VEC"

type path uint8

const (
	portable path = iota
	avx2
	avx512
)

var (
	pathNames = [...]string{portable: "portable", avx2: "avx2", avx512: "avx512"}

	active, errEnv = choose(os.Getenv(Env))
)

func fastest() path {
	switch {
	case runtime.GOARCH != "amd64" || !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return portable
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512DQ && cpu.X86.HasAVX512VL:
		return avx512
	}
	return avx2
}

// choose returns the named path, or the fastest if the name is empty or wrong.
func choose(name string) (path, error) {
	if name == "" {
		return fastest(), nil
	}
	for p := range fastest() + 1 {
		if strings.EqualFold(name, pathNames[p]) {
			return p, nil
		}
	}
	return fastest(), invalid.Errorf("%q is not a vector path of this CPU, which has %s", name, strings.Join(Paths(), ", "))
}

// Path names the kernels in use: "avx512", "avx2" or "portable".
func Path() string { return pathNames[active] }

// Paths lists the paths that this CPU can run, fastest first.
func Paths() []string {
	var names []string
	for p := int(fastest()); p >= 0; p-- {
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
