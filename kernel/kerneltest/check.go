package kerneltest

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// The faults that Check reports, for use with errors.Is.
var (
	// ErrLaw reports a side of CoupledStep that does not move as Step does.
	ErrLaw = errors.New("a coupled chain does not follow the single kernel's law")
	// ErrMeeting reports chains that are said to have met but differ, or that
	// part after meeting, or equal chains that are not said to have met.
	ErrMeeting = errors.New("met chains are not equal for good")
	// ErrNeverMet reports that no pair met within the limit.
	ErrNeverMet = errors.New("no pair of chains met")
	// ErrSharedMemory reports that stepping one state affects another.
	ErrSharedMemory = errors.New("two states share memory")
	// ErrNotReproducible reports that equal seeds gave different runs.
	ErrNotReproducible = errors.New("equal seeds give different runs")
)

// Settings are the settings of Check.
type Settings struct {
	// Seed determines every random draw.
	Seed uint64

	// Samples is the number of steps compared from each pair of states, at least
	// 100. The default, 10,000, finds an error of about 0.05 in the probability
	// of an event. Four times as many find half that.
	Samples int

	// Limit is the most coupled steps to wait for one pair to meet. The default
	// is 10,000.
	Limit int

	// MayNotMeet allows a kernel whose chains never meet by themselves, such as
	// one part of a mixture.
	MayNotMeet bool

	_ [0]func() // not comparable, so that any field can be added
}

// Check tests a coupled kernel and returns all that it finds wrong, joined:
//
//   - Each side of CoupledStep must follow the law of Step. This is tested over
//     one step and several, from starts, from pairs about to meet and from met
//     pairs. A correct kernel fails with probability under one in a million.
//   - Some chains must meet. Met chains must be equal, and stay equal.
//   - Two states must share no memory that a step changes.
//   - Equal seeds must give equal runs, in turn or concurrently.
//
// observe returns the numbers that make up a state, such as (*kernel.Point).X.
// They must be the same in number for every state. Check copies them, and calls
// observe concurrently on different states. An error in the kernel is reported
// too, and a panic as a *umcmc.PanicError. States cannot be copied in general, so
// Check reaches one again by replaying its seed, and takes longer for kernels that
// meet slowly.
func Check[S any](k kernel.Kernel[S], observe func(state S) []float64, settings Settings) error {
	if settings.Samples == 0 {
		settings.Samples = 10_000
	}
	if settings.Limit == 0 {
		settings.Limit = 10_000
	}
	switch {
	case k == nil:
		return invalid.Errorf("the kernel is nil")
	case observe == nil:
		return invalid.Errorf("the observe function is nil")
	case settings.Samples < 100:
		return invalid.Errorf("the number of samples is %d; it must be at least 100", settings.Samples)
	case settings.Limit < 0:
		return invalid.Errorf("the limit is %d; it must not be negative", settings.Limit)
	}
	c := &checker[S]{Settings: settings, kernel: k, observe: observe}
	// The other checks replay seeds, and mean nothing if that does not work.
	if err := guard(c.checkSeeds); err != nil {
		return err
	}
	return errors.Join(guard(c.checkMeetings), guard(c.checkMemory), guard(c.checkLaws), guard(c.checkConcurrent))
}

type checker[S any] struct {
	Settings
	kernel  kernel.Kernel[S]
	observe func(S) []float64
	met     []moment // when each trial pair met, soonest first
}

// moment names a pair of states: those of one trial after some coupled steps.
type moment struct{ trial, steps int }

func (m moment) String() string {
	return fmt.Sprintf("pair %d after %d coupled steps", m.trial, m.steps)
}

// failure carries the kernel's own error out of a check, to guard.
type failure struct{ error }

func guard(check func() error) error {
	err := replica.Guard(check)
	if f, ok := errors.AsType[failure](err); ok {
		return f.error
	}
	return err
}

func must(method string, err error) {
	if err != nil {
		panic(failure{fmt.Errorf("%s failed: %w", method, err)})
	}
}

// Streams below trials make pairs. The others step on from them.
const (
	trials = 32

	streamAfter = trials + iota
	streamOther
	streamLaw
)

func (c *checker[S]) stream(i int) *rand.Rand {
	// Neighboring streams of PCG need well mixed seeds.
	mix := rand.NewPCG(c.Seed, uint64(i))
	return rand.New(rand.NewPCG(mix.Uint64(), mix.Uint64()))
}

func (c *checker[S]) start(rng *rand.Rand) S {
	x, err := c.kernel.Start(rng)
	must("Start", err)
	return x
}

func (c *checker[S]) step(x S, n int, rng *rand.Rand) {
	for range n {
		must("Step", c.kernel.Step(x, rng))
	}
}

func (c *checker[S]) coupledStep(x, y S, rng *rand.Rand) bool {
	met, err := c.kernel.CoupledStep(x, y, rng)
	must("CoupledStep", err)
	return met
}

// replay returns new states as they are at a moment, and the stream from there.
// One chain is a few steps ahead, so the two differ even from a fixed start.
func (c *checker[S]) replay(m moment) (x, y S, rng *rand.Rand) {
	rng = c.stream(m.trial)
	x, y = c.start(rng), c.start(rng)
	if m.trial%2 == 0 {
		c.step(x, 1+m.trial%3, rng)
	} else {
		c.step(y, 1+m.trial%3, rng)
	}
	for range m.steps {
		c.coupledStep(x, y, rng)
	}
	return x, y, rng
}

func (c *checker[S]) see(x S) []float64 { return slices.Clone(c.observe(x)) }

func equal(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(u, v float64) bool { return u == v || math.IsNaN(u) && math.IsNaN(v) })
}
