package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/umcmc/umcmc/internal/show"
)

const eraseLine = "\r\x1b[K"

// console is standard error. On a terminal, its last line shows progress.
type console struct {
	mu       sync.Mutex
	w        io.Writer
	terminal bool
	bar      *progressbar.ProgressBar

	// The last progress. The bar starts from first, so that replicas saved by an
	// earlier run do not count toward the rate.
	done, total, first int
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

func (c *console) clear() { _, _ = c.Write(nil) }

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

func (c *console) progress(done, total int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.done, c.total = done, total
	if !c.terminal || done == total {
		return
	}
	if c.bar == nil {
		c.first = done
		fmt.Fprint(c.w, eraseLine)
		c.bar = progressbar.NewOptions(total-done,
			progressbar.OptionSetWriter(c.w), progressbar.OptionSetDescription("replicas"),
			progressbar.OptionShowCount(), progressbar.OptionSetWidth(24), progressbar.OptionUseANSICodes(true),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetRenderBlankState(true))
	}
	_ = c.bar.Set(done - c.first) // a broken terminal must not stop the run
}
