package stan_test

import (
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/model/stan"
)

// onNewThreads runs f on threads that end with it, so that soon none has been used before.
func onNewThreads(f func()) {
	for range 20 {
		var done sync.WaitGroup
		done.Go(func() {
			runtime.LockOSThread()
			f()
		})
		done.Wait()
	}
}

// The library aborts where the real one would crash.
func TestAnyCallMayBeTheFirstOnItsThread(t *testing.T) {
	for _, flags := range []string{"-DMINOR=2 -DPATCH=0", "-DMINOR=0 -DPATCH=0 -DODE", "-DPATCH=2 -DODE", "-DMINOR=7 -DPATCH=0 -DODE"} {
		library := compile(t, append(strings.Fields(flags), "-DTHREADS")...)
		m := open(t, library, stan.Settings{})
		propto := open(t, library, stan.Settings{Propto: true})
		x := []float64{1, 1, 0}
		onNewThreads(func() { assert.InDelta(t, -3, propto.LogProb(x), 1e-12) })
		onNewThreads(func() { assert.InDelta(t, logProb(x), m.LogProb(x), 1e-12) })
		onNewThreads(func() {
			values := make([]float64, 4)
			m.Constrain(values, x)
			assert.Equal(t, []float64{1, 1, 1, 1}, values)
		})
		onNewThreads(func() {
			other, err := stan.New(library, []byte(data), stan.Settings{})
			if assert.NoError(t, err) {
				assert.NoError(t, other.Close())
			}
		})
		require.NoError(t, m.Explain(x))
	}
}
