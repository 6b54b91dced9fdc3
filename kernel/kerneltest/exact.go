package kerneltest

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// stretch is how many steps the exact checks follow a chain for: enough that a
// Metropolis chain moves several times.
const stretch = 40

// trace returns all that is seen in one run of single and coupled steps.
func (c *checker[S]) trace(trial int) (seen []float64) {
	x, y, rng := c.replay(moment{trial, 0})
	for range stretch {
		c.coupledStep(x, y, rng)
		seen = append(seen, c.observe(x)...)
		seen = append(seen, c.observe(y)...)
	}
	for range stretch {
		c.step(x, 1, rng)
		seen = append(seen, c.observe(x)...)
	}
	return seen
}

func (c *checker[S]) checkSeeds() error {
	// A start that is handed out twice also spoils replays. Name the cause.
	rng := c.stream(0)
	x, y := c.start(rng), c.start(rng)
	before := c.see(y)
	if len(before) == 0 {
		return invalid.Errorf("the observe function returns no numbers")
	}
	if c.step(x, stretch, rng); !equal(before, c.observe(y)) {
		return fmt.Errorf("%w: stepping one start changed another", ErrSharedMemory)
	}
	for trial := range 4 {
		if !equal(c.trace(trial), c.trace(trial)) {
			return fmt.Errorf("%w: the kernel keeps state, or draws from something other than rng", ErrNotReproducible)
		}
	}
	return nil
}

func (c *checker[S]) checkConcurrent() error {
	const workers, rounds = 4, 8
	var want [workers][]float64
	for i := range want {
		want[i] = c.trace(i)
	}
	var errs [workers]error
	var group sync.WaitGroup
	for i := range workers {
		group.Go(func() {
			errs[i] = guard(func() error {
				for range rounds {
					if !equal(want[i], c.trace(i)) {
						return fmt.Errorf("%w when chains run concurrently: keep scratch memory in the state", ErrNotReproducible)
					}
				}
				return nil
			})
		})
	}
	group.Wait()
	return cmp.Or(errs[:]...)
}

func (c *checker[S]) checkMeetings() error {
	var first error
	for trial := range trials {
		x, y, rng := c.replay(moment{trial, 0})
		for m := (moment{trial, 1}); m.steps <= c.Limit; m.steps++ {
			if c.coupledStep(x, y, rng) {
				c.met = append(c.met, m)
				first = cmp.Or(first, c.checkMet(m))
				break
			}
		}
		if trial == 3 && len(c.met) == 0 && c.MayNotMeet {
			break
		}
	}
	slices.SortStableFunc(c.met, func(a, b moment) int { return a.steps - b.steps })
	for trial := range 4 {
		x, y := c.start(c.stream(trial)), c.start(c.stream(trial))
		first = cmp.Or(first, c.checkStay(x, y, "two equal starts"))
	}
	if first == nil && len(c.met) == 0 && !c.MayNotMeet {
		return fmt.Errorf("%w: %d pairs took %d coupled steps each", ErrNeverMet, trials, c.Limit)
	}
	return first
}

func (c *checker[S]) checkMet(m moment) error {
	x, y, _ := c.replay(m)
	if a, b := c.see(x), c.see(y); !equal(a, b) {
		i := 0
		for i < min(len(a), len(b)) && equal(a[i:i+1], b[i:i+1]) {
			i++
		}
		return fmt.Errorf("%w: %v is said to have met, but %s and %s differ in number %d", ErrMeeting, m, show.Point(a), show.Point(b), i)
	}
	if err := c.checkStay(x, y, m.String()); err != nil {
		return err
	}
	// What observe does not show, such as a cached density, shows in the next steps.
	x, _, _ = c.replay(m)
	_, y, _ = c.replay(m)
	forX, forY := c.stream(streamAfter), c.stream(streamAfter)
	for range stretch {
		c.step(x, 1, forX)
		c.step(y, 1, forY)
		if !equal(c.see(x), c.observe(y)) {
			return fmt.Errorf("%w: %v looks equal, but the two take different steps from equal seeds", ErrMeeting, m)
		}
	}
	return nil
}

func (c *checker[S]) checkStay(x, y S, which string) error {
	rng := c.stream(streamAfter)
	for i := range stretch {
		met := c.coupledStep(x, y, rng)
		if !equal(c.see(x), c.observe(y)) {
			return fmt.Errorf("%w: %s parted %d steps later", ErrMeeting, which, i+1)
		}
		if !met {
			return fmt.Errorf("%w: CoupledStep returns false for %s, though they are equal", ErrMeeting, which)
		}
	}
	return nil
}

func (c *checker[S]) checkMemory() error {
	moments := []moment{{0, 0}, {1, 1}, {2, 2}, {3, stretch}}
	for _, m := range c.met[:min(len(c.met), 8)] {
		moments = append(moments, moment{m.trial, m.steps - 1}, m, moment{m.trial, m.steps + 5})
	}
	for _, m := range moments {
		for side := range 2 {
			if !equal(c.runAlone(m, side, 0), c.runAlone(m, side, stretch)) {
				return fmt.Errorf("%w: in %v, stepping one chain changes the other", ErrSharedMemory, m)
			}
		}
	}
	return nil
}

// runAlone returns what is seen of one chain of a pair as it steps on, while its
// partner takes the given number of steps between those.
func (c *checker[S]) runAlone(m moment, side, partnerSteps int) (seen []float64) {
	x, y, _ := c.replay(m)
	if side == 1 {
		x, y = y, x
	}
	own, other := c.stream(streamAfter), c.stream(streamOther)
	for i := range stretch {
		if i < partnerSteps {
			c.step(y, 1, other)
		}
		seen = append(seen, c.observe(x)...)
		c.step(x, 1, own)
	}
	return seen
}
