package tune_test

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/tune"
)

// sleeper is a standard normal whose every evaluation calls pause.
type sleeper struct{ pause func() }

func (sleeper) Dim() int { return 2 }

func (s sleeper) LogProb(x []float64) float64 {
	s.pause()
	return -(x[0]*x[0] + x[1]*x[1]) / 2
}

func TestAStoppedPilotGivesAnAccount(t *testing.T) {
	stop := func(t *testing.T, when func(notices int) bool, pause time.Duration) (account string) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		var notices int
		target := sleeper{func() {
			time.Sleep(pause)
			if when(notices) {
				cancel()
			}
		}}
		_, err := tune.Pilot(ctx, target, tune.Settings{
			Workers: 1, Precision: 1e-4,
			Notice: func(message string) { account, notices = message, notices+1 },
		})
		require.ErrorIs(t, err, context.Canceled)
		return account
	}
	synctest.Test(t, func(t *testing.T) {
		begun := time.Now()
		account := stop(t, func(int) bool { return time.Since(begun) > time.Minute }, 7*time.Second)
		assert.Regexp(t, `stopped in its stage explore, after 1m\d+s\.\nTime: explore 1m\d+s \(\d+ evaluations\)\.\nLearnt: Nothing yet`, account)
		assert.Regexp(t, `help: The density is slow, at one evaluation in [5-9](\.\d)?s.*initial values`, account)

		// The first notice is that the run will be long.
		account = stop(t, func(notices int) bool { return notices > 0 }, time.Millisecond)
		assert.Regexp(t, `Time: explore .*, shape .*, choose .*\nLearnt: It found one mode.* would take about \de\+\d\d evaluations`, account)
		assert.Contains(t, account, "help: The random walk is slow")
	})
}
