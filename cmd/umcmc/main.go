// Command umcmc estimates posterior means without burn-in bias, for a regression on a
// CSV file or for a compiled Stan model. See "umcmc --help" and docs/command.md.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
)

// ballast is never touched, but the collector counts it and so runs less often on a
// small heap. A higher GOGC would do the same at a large cost in memory on big data.
var ballast []byte //nolint:unused // only its size matters

func main() {
	ballast = make([]byte, 6<<20)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}
