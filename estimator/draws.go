package estimator

import (
	"cmp"
	"context"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// DrawTimes say when a replica notes the test function on its leading chain, as ordinary
// MCMC draws. The chain runs on past M if it must. That changes neither the replica's
// estimate nor its counts of work.
type DrawTimes struct {
	// First is the iteration of the first draw. A pair that is still apart then starts
	// when it meets.
	First int

	// Every is the number of iterations from one draw to the next.
	Every int

	// Count is the number of draws of each replica.
	Count int

	// Replicas is how many take draws, from replica 0 on.
	Replicas int
}

// Draws returns the draws that Job.Draws asked for, one after another. The JSON form of
// a Replica leaves them out.
func (r *Replica) Draws() []float64 { return r.draws }

// drawingReplica is replica with draws.
func (j *Job[S]) drawingReplica(ctx context.Context, i int, rng *rand.Rand) (*Replica, error) {
	switch {
	case j.Random != nil:
		return nil, invalid.Errorf("a random target has no chain to take draws from")
	case j.Draws.Every < 1:
		return nil, invalid.Errorf("the draws are %d iterations apart; it must be at least 1", j.Draws.Every)
	case i >= j.Draws.Replicas:
		return j.replica(ctx, i, rng)
	}
	w := &watcher[S]{Kernel: j.Kernel, test: j.Test, times: j.Draws, next: j.Draws.First}
	w.values = make([]float64, 0, j.Draws.Count*len(j.Test.Names))
	watched := *j
	watched.Kernel = w
	r, err := watched.replica(ctx, i, rng)
	for err == nil && len(w.values) < cap(w.values) {
		err = cmp.Or(ctx.Err(), w.Step(w.x, rng))
	}
	if err != nil {
		return nil, err
	}
	r.draws = w.values
	return r, nil
}

// watcher is the kernel of one replica, which follows the leading chain.
type watcher[S any] struct {
	kernel.Kernel[S]
	test  Function[S]
	times DrawTimes

	x       S
	t, next int
	met     bool
	values  []float64
}

func (w *watcher[S]) Step(x S, rng *rand.Rand) error {
	err := w.Kernel.Step(x, rng)
	if err == nil {
		w.see(x)
	}
	return err
}

func (w *watcher[S]) CoupledStep(x, y S, rng *rand.Rand) (met bool, err error) {
	if w.met, err = w.Kernel.CoupledStep(x, y, rng); err == nil {
		w.see(x)
	}
	return w.met, err
}

func (w *watcher[S]) see(x S) {
	w.x, w.t = x, w.t+1
	if n := len(w.values); w.met && w.t >= w.next && n < cap(w.values) {
		end := n + len(w.test.Names)
		w.values, w.next = w.values[:end], w.t+w.times.Every
		w.test.Eval(w.values[n:end:end], x)
	}
}
