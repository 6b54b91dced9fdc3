package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"

	"github.com/umcmc/umcmc/internal/text/show"
)

const (
	eraseLine = "\r\x1b[K"

	// redrawGap is the least time between two lines of progress of one stage.
	redrawGap = 100 * time.Millisecond

	barWidth = 24

	// A log gets a line after firstBeat of the pilot, and then at gaps that double up to slowestBeat.
	firstBeat   = 10 * time.Second
	slowestBeat = 10 * time.Minute
)

// console is standard error. On a terminal, its last line shows progress. Elsewhere
// a long pilot writes a line now and then.
type console struct {
	mu       sync.Mutex
	w        io.Writer
	terminal bool

	// The last progress. The rate is measured from first, at the time began, so that
	// replicas saved by an earlier run do not count toward it.
	done, total, first int
	began              time.Time

	// The last line of progress: its stage and when it was drawn.
	stage string
	drawn time.Time

	// The pilot's last report, and the timer that logs it. It is nil unless a pilot is running.
	report string
	beat   *time.Timer
}

func newConsole(w io.Writer) *console {
	f, ok := w.(*os.File)
	return &console{w: w, terminal: ok && term.IsTerminal(int(f.Fd())) && os.Getenv("TERM") != "dumb"}
}

// Write prints text in place of the progress line, which returns at its next change.
func (c *console) Write(text []byte) (int, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.terminal {
		fmt.Fprint(c.w, eraseLine)
	}
	return c.w.Write(text)
}

// clear ends all signs of progress.
func (c *console) clear() {
	_, _ = c.Write(nil)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stopBeat()
}

// notice prints a message, which may hold control characters from the user's files.
func (c *console) notice(message string) {
	lines := strings.Split(strings.TrimSpace(message), "\n")
	for i, line := range lines {
		lines[i] = show.Name(strings.ReplaceAll(line, "\t", " "))
	}
	fmt.Fprintf(c, "umcmc: %s\n", strings.Join(lines, "\n"))
}

// status shows a stage whose length is not known.
func (c *console) status(text string) {
	if c.terminal {
		fmt.Fprint(c, text+" ...")
	}
}

// pilot shows how far the pilot is.
func (c *console) pilot(stage string, evaluations int64) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.report = fmt.Sprintf("pilot: %s, %d evaluations", stage, evaluations)
	if c.due(stage) {
		fmt.Fprintf(c.w, "%s%s ...", eraseLine, c.report)
	}
	if !c.terminal && c.beat == nil {
		c.startBeat()
	}
}

// startBeat goes by a timer, since a pilot that waits on a slow density reports nothing.
func (c *console) startBeat() {
	begun, gap := time.Now(), firstBeat
	c.beat = time.AfterFunc(gap, func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if c.beat == nil {
			return
		}
		fmt.Fprintf(c.w, "umcmc: %s, after %v\n", c.report, time.Since(begun).Round(time.Second))
		gap = min(2*gap, slowestBeat)
		c.beat.Reset(gap)
	})
}

func (c *console) stopBeat() {
	if c.beat != nil {
		c.beat.Stop()
		c.beat = nil
	}
}

func (c *console) progress(done, total int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stopBeat()
	c.done, c.total = done, total
	if c.began.IsZero() {
		c.first, c.began = done, time.Now()
	}
	if done == total || !c.due("replicas") {
		return
	}
	bar := strings.Repeat("#", barWidth*done/total)
	fmt.Fprintf(c.w, "%sreplicas [%-*s] %d/%d", eraseLine, barWidth, bar, done, total)
	if done > c.first {
		left := float64(time.Since(c.began)) * float64(total-done) / float64(done-c.first)
		fmt.Fprintf(c.w, ", %v left", time.Duration(left).Round(time.Second))
	}
}

// due reports whether to draw a line of progress now.
func (c *console) due(stage string) bool {
	if !c.terminal || stage == c.stage && time.Since(c.drawn) < redrawGap {
		return false
	}
	c.stage, c.drawn = stage, time.Now()
	return true
}
