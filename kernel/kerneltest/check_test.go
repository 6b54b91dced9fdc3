package kerneltest_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"runtime"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel/kerneltest"
)

// walk is random-walk Metropolis on a standard normal, with one fault by name.
type walk struct {
	fault   string
	calls   atomic.Uint64
	scratch atomic.Uint64
	shared  []float64
}

type state struct {
	x       []float64
	logProb float64
}

func observe(s *state) []float64 { return s.x }

var errBroken = errors.New("broken")

func (k *walk) Start(rng *rand.Rand) (*state, error) {
	s := &state{x: make([]float64, 1)}
	if k.fault == "one start for all" {
		s.x = k.shared
	}
	s.x[0] = 2 * rng.NormFloat64()
	s.logProb = -s.x[0] * s.x[0] / 2
	return s, nil
}

func (s *state) try(to, logU float64) bool {
	if logU < -to*to/2-s.logProb {
		s.x[0], s.logProb = to, -to*to/2
		return true
	}
	return false
}

func (k *walk) Step(s *state, rng *rand.Rand) error {
	z := rng.NormFloat64()
	switch k.fault {
	case "own stream":
		z = rand.New(rand.NewPCG(k.calls.Add(1), 0)).NormFloat64()
	case "scratch in the kernel":
		k.scratch.Store(math.Float64bits(z))
		runtime.Gosched()
		z = math.Float64frombits(k.scratch.Load())
	}
	s.try(s.x[0]+z, -rng.ExpFloat64())
	return nil
}

func (k *walk) CoupledStep(x, y *state, rng *rand.Rand) (bool, error) {
	z, gap := rng.NormFloat64(), y.x[0]-x.x[0]
	same := -rng.ExpFloat64() <= gap*(z-gap/2)
	if k.fault == "never meets" {
		same = gap == 0
	}
	toX, toY := x.x[0]+z, y.x[0]-z
	switch {
	case same:
		toY = toX
	case k.fault == "fresh draw for the residual":
		toY = y.x[0] + rng.NormFloat64()
	case k.fault == "wrong scale when far" && math.Abs(gap) > 1:
		toX = x.x[0] + 1.3*z
	}
	logU := -rng.ExpFloat64()
	logV, before := logU, y.logProb
	if k.fault == "parts after meeting" {
		if gap == 0 {
			toY = y.x[0] - z
		}
	}
	movedX := x.try(toX, logU)
	if k.fault == "y copies the decision" && same {
		logV = math.Inf(1)
		if movedX {
			logV = math.Inf(-1)
		}
	}
	movedY := y.try(toY, logV)
	met := x.x[0] == y.x[0]
	switch k.fault {
	case "stale density":
		if same && movedY && gap != 0 {
			y.logProb = before
		}
	case "meets within a tolerance":
		met = math.Abs(x.x[0]-y.x[0]) < 0.5
	case "met though rejected":
		met = same
	case "silent about equal states":
		met = met && movedX
	case "aliases on meeting":
		if met {
			y.x = x.x
		}
	case "fails":
		return false, errBroken
	case "panics":
		panic("out of range")
	}
	return met, nil
}

func check(fault string, settings kerneltest.Settings) error {
	return kerneltest.Check(&walk{fault: fault, shared: make([]float64, 1)}, observe, settings)
}

func TestCorrectKernelPasses(t *testing.T) {
	for seed := range uint64(20) {
		require.NoError(t, check("", kerneltest.Settings{Seed: seed, Samples: 300}))
	}
	require.NoError(t, check("", kerneltest.Settings{}))
	require.NoError(t, check("never meets", kerneltest.Settings{Samples: 1000, Limit: 20, MayNotMeet: true}))
}

func TestBrokenKernelsAreCaught(t *testing.T) {
	for fault, want := range map[string]error{
		"fresh draw for the residual": kerneltest.ErrLaw,
		"wrong scale when far":        kerneltest.ErrLaw,
		"y copies the decision":       kerneltest.ErrLaw,
		"stale density":               kerneltest.ErrMeeting,
		"meets within a tolerance":    kerneltest.ErrMeeting,
		"met though rejected":         kerneltest.ErrMeeting,
		"parts after meeting":         kerneltest.ErrMeeting,
		"silent about equal states":   kerneltest.ErrMeeting,
		"never meets":                 kerneltest.ErrNeverMet,
		"aliases on meeting":          kerneltest.ErrSharedMemory,
		"one start for all":           kerneltest.ErrSharedMemory,
		"own stream":                  kerneltest.ErrNotReproducible,
		"scratch in the kernel":       kerneltest.ErrNotReproducible,
		"fails":                       errBroken,
	} {
		t.Run(fault, func(t *testing.T) {
			settings := kerneltest.Settings{Seed: 1, Limit: 20}
			if !errors.Is(want, kerneltest.ErrLaw) {
				settings.Samples = 100
			}
			err := check(fault, settings)
			require.ErrorIs(t, err, want)
			t.Log(err)
		})
	}
	var panicked *replica.PanicError
	require.ErrorAs(t, check("panics", kerneltest.Settings{}), &panicked)
	assert.Equal(t, "out of range", panicked.Value)
	assert.Contains(t, panicked.Stack, "check_test.go")
}

func TestBadArguments(t *testing.T) {
	for want, err := range map[string]error{
		"kernel is nil":   kerneltest.Check(nil, observe, kerneltest.Settings{}),
		"function is nil": kerneltest.Check(&walk{}, nil, kerneltest.Settings{}),
		"no numbers":      kerneltest.Check(&walk{}, func(*state) []float64 { return nil }, kerneltest.Settings{}),
		"samples is 5":    check("", kerneltest.Settings{Samples: 5}),
		"limit is -1":     check("", kerneltest.Settings{Limit: -1}),
		"different numbers": kerneltest.Check(&walk{}, func(s *state) []float64 {
			if s.x[0] > 0 {
				return []float64{s.x[0], 1}
			}
			return s.x
		}, kerneltest.Settings{}),
	} {
		assert.ErrorIs(t, err, invalid.Err, want)
		assert.ErrorContains(t, err, want)
	}
}
