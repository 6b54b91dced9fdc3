package replica

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

func draw(_ context.Context, _ int, rng *rand.Rand) (uint64, error) { return rng.Uint64(), nil }

func TestStreamsDependOnlyOnTheirKey(t *testing.T) {
	one, err := Collect(t.Context(), Batch{Seed: 1, N: 1000, Workers: 1}, draw)
	require.NoError(t, err)
	seven, err := Collect(t.Context(), Batch{Seed: 1, N: 1000, Workers: 7}, draw)
	require.NoError(t, err)
	assert.Equal(t, one, seven)
	odd, err := Collect(t.Context(), Batch{Seed: 1, N: 2, Index: func(j int) int { return 2*j + 1 }}, draw)
	require.NoError(t, err)
	assert.Equal(t, []uint64{one[1], one[3]}, odd)

	seen := map[uint64]bool{}
	for _, b := range []Batch{{}, {Seed: 1}, {Round: 1}, {Purpose: "pilot"}} {
		for i := range 100 {
			seen[b.Stream(i).Uint64()] = true
		}
	}
	assert.Len(t, seen, 400)
}

func TestResultsWaitForASlowJob(t *testing.T) {
	later := make(chan struct{})
	got, err := Collect(t.Context(), Batch{N: 5, Workers: 2}, func(_ context.Context, i int, _ *rand.Rand) (int, error) {
		switch i {
		case 0:
			<-later
		case 4:
			close(later)
		}
		return i, nil
	})
	require.NoError(t, err)
	assert.Equal(t, []int{0, 1, 2, 3, 4}, got)
}

func TestCancelLeavesAnUnbrokenPrefix(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	got, err := Collect(ctx, Batch{N: 50, Workers: 2}, func(ctx context.Context, i int, _ *rand.Rand) (int, error) {
		switch i {
		case 3:
			<-ctx.Done()
			return 0, ctx.Err()
		case 20:
			cancel()
		}
		return i, nil
	})
	cancel()
	assert.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, []int{0, 1, 2}, got)
}

func TestTheFirstErrorByIndexWins(t *testing.T) {
	failed := make(chan struct{})
	_, err := Collect(t.Context(), Batch{Seed: 9, Purpose: "replica", N: 9, Workers: 2}, func(_ context.Context, i int, _ *rand.Rand) (int, error) {
		switch i {
		case 2:
			<-failed
			panic(io.EOF)
		case 5:
			close(failed)
			return 0, errors.New("later")
		}
		return i, nil
	})
	assert.EqualError(t, err, "seed 9, replica 2: panic: EOF")
	assert.ErrorIs(t, err, io.EOF)
	panicked, ok := errors.AsType[*PanicError](err)
	require.True(t, ok)
	assert.Contains(t, panicked.Stack, "replica_test.go")
}

func TestGoexitIsAnError(t *testing.T) {
	_, err := Collect(t.Context(), Batch{N: 1000, Workers: 2}, func(_ context.Context, i int, _ *rand.Rand) (int, error) {
		if i == 7 {
			runtime.Goexit()
		}
		return i, nil
	})
	assert.ErrorIs(t, err, errExited)
}

func TestNegativeWorkers(t *testing.T) {
	_, err := Collect(t.Context(), Batch{N: 1, Workers: -1}, draw)
	assert.ErrorIs(t, err, invalid.Err)
}
