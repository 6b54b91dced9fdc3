package main

import (
	"context"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestProgressOnATerminal(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var screen strings.Builder
		c := &console{w: &screen, terminal: true}
		c.pilot("explore", 10)
		c.pilot("explore", 20) // too soon
		c.pilot("shape", 30)
		time.Sleep(time.Second)
		c.pilot("shape", 40)
		c.progress(40, 100) // as on resuming
		time.Sleep(20 * time.Second)
		c.progress(50, 100)
		assert.Equal(t, []string{
			"", "pilot: explore, 10 evaluations ...", "pilot: shape, 30 evaluations ...", "pilot: shape, 40 evaluations ...",
			"replicas [#########               ] 40/100", "replicas [############            ] 50/100, 1m40s left",
		}, strings.Split(screen.String(), eraseLine))
	})
}

func TestALongPilotWritesToALog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		c := &console{w: &log}
		c.pilot("explore", 500)
		time.Sleep(35 * time.Second) // as if one evaluation never ended
		c.pilot("shape", 900)
		time.Sleep(time.Minute)
		c.progress(0, 100)
		time.Sleep(time.Hour)
		assert.Equal(t, "umcmc: pilot: explore, 500 evaluations, after 10s\n"+
			"umcmc: pilot: explore, 500 evaluations, after 30s\n"+
			"umcmc: pilot: shape, 900 evaluations, after 1m10s\n", log.String())
	})
}

// watcher is a terminal that interrupts the run once it has shown some text.
type watcher struct {
	strings.Builder
	text      string
	interrupt func()
}

func (w *watcher) Write(p []byte) (int, error) {
	if strings.Contains(string(p), w.text) {
		w.interrupt()
	}
	return w.Builder.Write(p)
}

func TestThePilotReportsToTheTerminal(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	screen := &watcher{text: "hours", interrupt: cancel}
	a := &app{stdout: io.Discard, console: &console{w: screen, terminal: true}}
	root := a.root()
	root.SetArgs(small("--precision", "1e-6", "--kernel", "rwm"))
	require.ErrorIs(t, root.ExecuteContext(ctx), context.Canceled)
	assert.Regexp(t, `(?s)pilot: explore, .*pilot: shape, [1-9]\d* evaluations.*umcmc: A precision of 1e-06 will take .* hours`, screen.String())
	assert.Regexp(t, `umcmc: The pilot was stopped in its stage \w+, after .*\nTime: explore .*\nLearnt: .*\nWhat may help: `, screen.String())
}
