//go:build !unix

package main

import "time"

var started = time.Now()

// cpuTime returns the wall time, which for one worker on an idle machine is about the same.
func cpuTime() time.Duration { return time.Since(started) }
