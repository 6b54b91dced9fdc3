package main

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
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
