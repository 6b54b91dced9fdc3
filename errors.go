package umcmc

import (
	"fmt"
	"strings"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/run/store"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// ErrInvalid matches every error, from any package of this module, that comes from a
// wrong argument or setting.
var ErrInvalid = invalid.Err

// PanicError is a panic in the user's code, returned as an error by every function of
// this module that runs replicas, and by kerneltest.Check. Its field Value is the
// panic's argument as text, and Stack is where it arose. The error around it names the
// seed and the replica, if there is one.
type PanicError = replica.PanicError

// MismatchError reports a folder that holds another run than the one asked for.
// It matches [ErrInvalid].
type MismatchError struct {
	Dir string

	// Differences says what differs: "there" is the folder, and "here" the call.
	Differences []string
}

func (e *MismatchError) Error() string {
	return fmt.Sprintf("%s holds another run, so use a new folder:\n  %s", e.Dir, show.List(e.Differences, 8, "\n  "))
}

// Unwrap returns [ErrInvalid].
func (e *MismatchError) Unwrap() error { return ErrInvalid }

// MissingError reports a folder that lacks some of its run's replicas.
type MissingError struct {
	// Planned is the number of replicas in the run. Missing lists those not saved.
	Planned int
	Missing []int

	// Shards are the unfinished shards, if the run has been split. If it has been
	// split in several ways, they are of the finest.
	Shards []Shard

	// Damage names the lines of the folder's files that could not be used.
	Damage []string
}

func newMissingError(planned int, missing []int, index *store.Index) *MissingError {
	e := &MissingError{Planned: planned, Missing: missing, Damage: index.Damage()}
	if count := index.Shards(); count > 1 {
		for _, i := range store.Parts(missing, count) {
			e.Shards = append(e.Shards, Shard{Index: i, Count: count})
		}
	}
	return e
}

func (e *MissingError) Error() string {
	lines := []string{fmt.Sprintf("%d of %d replicas are missing: %s", len(e.Missing), e.Planned, store.List(e.Missing))}
	if len(e.Shards) > 0 {
		indices := make([]int, len(e.Shards))
		for i, s := range e.Shards {
			indices[i] = s.Index
		}
		lines = append(lines, fmt.Sprintf("unfinished shards, out of %d: %s", e.Shards[0].Count, store.List(indices)))
	}
	return strings.Join(append(lines, e.Damage...), "\n  ")
}
