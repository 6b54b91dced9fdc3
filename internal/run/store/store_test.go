package store

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

func newRun(t *testing.T) *Run {
	t.Helper()
	r, err := Create(t.TempDir(), []byte(`{"seed":1}`))
	require.NoError(t, err)
	return r
}

func body(i int) []byte { return fmt.Appendf(nil, `{"value":%d}`, i*i) }

func save(t *testing.T, r *Run, part Part, indices ...int) {
	t.Helper()
	w, err := r.NewWriter(part, func(int) error { return nil })
	require.NoError(t, err)
	for _, i := range indices {
		require.NoError(t, w.Append(i, body(i)))
	}
	require.NoError(t, w.Close())
}

// scan also checks that whatever is found reads back as it was written.
func scan(t *testing.T, r *Run) *Index {
	t.Helper()
	x, err := r.Scan(Whole)
	require.NoError(t, err)
	defer x.Close()
	for i := range x.places {
		data, err := x.Read(i)
		require.NoError(t, err)
		require.Equal(t, body(i), data)
	}
	return x
}

func onlyFile(t *testing.T, r *Run) (string, []byte) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(r.Dir, "*.jsonl"))
	require.NoError(t, err)
	require.Len(t, paths, 1)
	data, err := os.ReadFile(paths[0])
	require.NoError(t, err)
	return paths[0], data
}

func TestFirstPlanWins(t *testing.T) {
	for range 5 {
		dir := t.TempDir()
		plans := make([]string, 8)
		var wg sync.WaitGroup
		for i := range plans {
			wg.Go(func() {
				if r, err := Create(dir, fmt.Appendf(nil, `{"seed":%d}`, i)); assert.NoError(t, err) {
					plans[i] = string(r.Plan)
				}
			})
		}
		wg.Wait()
		for _, plan := range plans {
			assert.Equal(t, plans[0], plan)
		}
		entries, err := os.ReadDir(dir)
		require.NoError(t, err)
		assert.Len(t, entries, 1, "temporary files are removed")
	}
}

func TestPlanWithoutHardLinks(t *testing.T) {
	dir := t.TempDir()
	refuse := func(string, string) error { return errors.ErrUnsupported }
	for _, plan := range []string{`{"seed":1}`, `{"seed":2}`} {
		r, err := create(dir, []byte(plan), refuse)
		require.NoError(t, err)
		assert.Contains(t, string(r.Plan), `"seed":1`)
	}
}

func TestBadPlans(t *testing.T) {
	_, err := Open(t.TempDir())
	require.ErrorIs(t, err, fs.ErrNotExist)

	r := newRun(t)
	for text, want := range map[string]string{
		"": "damaged", "{}": "damaged", string(r.Plan[:30]): "damaged",
		string(bytes.Replace(r.Plan, []byte(`"seed":1`), []byte(`"seed":2`), 1)): "damaged",
		`{"format": 4}`: "has format 4",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(r.Dir, planName), []byte(text), 0o666))
		_, err := Open(r.Dir)
		assert.ErrorContains(t, err, want)
	}
}

func TestLargestSizeCounts(t *testing.T) {
	r := newRun(t)
	_, err := r.Size()
	require.ErrorContains(t, err, "no size file")
	require.NoError(t, os.WriteFile(filepath.Join(r.Dir, "size-999.bak"), nil, 0o666))
	for _, s := range []Size{{90, 0}, {200, 1e-7 / 3}, {100, 0}, {90, 0}} {
		require.NoError(t, r.Request(s))
	}
	size, err := r.Size()
	require.NoError(t, err)
	assert.Equal(t, Size{200, 1e-7 / 3}, size)
}

func TestEveryTear(t *testing.T) {
	r := newRun(t)
	save(t, r, Whole, 0, 1, 2)
	path, data := onlyFile(t, r)
	require.NoError(t, os.Truncate(path, 0))
	live := scan(t, r)
	for n := range len(data) + 1 {
		require.NoError(t, os.WriteFile(path, data[:n], 0o666))
		require.NoError(t, live.Refresh())
		for _, x := range []*Index{scan(t, r), live} {
			require.ElementsMatch(t, []int{0, 1, 2}[bytes.Count(data[:n], []byte("\n")):], x.Missing(3))
			require.Empty(t, x.Damage())
		}
	}
}

func TestEveryDamagedByte(t *testing.T) {
	r := newRun(t)
	save(t, r, Whole, 0, 1, 2)
	path, data := onlyFile(t, r)
	rng := testkit.Rand(1)
	for at := range len(data) - 1 {
		broken := bytes.Clone(data)
		broken[at] ^= 1 << rng.IntN(8)
		require.NoError(t, os.WriteFile(path, broken, 0o666))
		line := bytes.Count(data[:at], []byte("\n"))
		lost := []int{line}
		if data[at] == '\n' {
			lost = append(lost, line+1)
		}
		x := scan(t, r)
		require.Equal(t, lost, x.Missing(3), "byte %d", at)
		require.Len(t, x.Damage(), 1)
		require.Contains(t, x.Damage()[0], fmt.Sprintf("%s is damaged at line %d", path, line+1))
	}
}

func TestForeignRecordsAreLeftOut(t *testing.T) {
	r := newRun(t)
	save(t, &Run{Dir: r.Dir, id: "00000000"}, Whole, 0, 1)
	save(t, r, Whole, 1)
	x := scan(t, r)
	assert.Equal(t, []int{0}, x.Missing(2))
	assert.Contains(t, x.Damage()[0], "another plan at line 1-2")
}

func TestPartsCoverARunOnce(t *testing.T) {
	r := newRun(t)
	save(t, r, Part{1, 2}, 1, 3)
	for count := 1; count < 12; count++ {
		var all []int
		for i := range count {
			x, err := r.Scan(Part{i, count})
			require.NoError(t, err)
			all = append(all, x.Missing(8)...)
		}
		assert.ElementsMatch(t, []int{0, 2, 4, 5, 6, 7}, all)
	}
}

func TestMoreFilesThanMayBeOpen(t *testing.T) {
	const n = maxOpen + 5
	r := newRun(t)
	for i := range n {
		line := record{r.id, i, body(i)}.line()
		require.NoError(t, os.WriteFile(filepath.Join(r.Dir, Part{i, n}.newFileName()), line, 0o666))
	}
	x := scan(t, r)
	assert.Empty(t, x.Missing(n))
	assert.Equal(t, n, x.Shards())
}

// disk keeps only what has been synced, and fills up.
type disk struct {
	mu           sync.Mutex
	cached, safe []byte
	room, syncs  int
	syncErrs     []error
}

func (d *disk) Write(p []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	n := min(len(p), d.room-len(d.cached))
	if d.cached = append(d.cached, p[:n]...); n < len(p) {
		return n, syscall.ENOSPC
	}
	return n, nil
}

func (d *disk) Sync() (err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.syncs++; len(d.syncErrs) > 0 {
		err, d.syncErrs = d.syncErrs[0], d.syncErrs[1:]
		return err
	}
	d.safe = bytes.Clone(d.cached)
	return nil
}

func (d *disk) Close() error { return nil }

func TestOnlySyncedRecordsAreReported(t *testing.T) {
	d := &disk{room: 100_000}
	reported := 0
	w := newWriter("id", d, func(n int) error {
		assert.LessOrEqual(t, n, bytes.Count(d.safe, []byte("\n")))
		reported = n
		return nil
	})
	written := 0
	for w.Append(written, body(written)) == nil {
		written++
	}
	d.room *= 2
	require.ErrorIs(t, w.Append(written, body(written)), syscall.ENOSPC, "nothing may follow a torn record")
	require.ErrorIs(t, w.Close(), syscall.ENOSPC)
	assert.Equal(t, written, reported)
	assert.Less(t, d.syncs, written/10, "records share syncs")
}

func TestFailedSyncIsFinal(t *testing.T) {
	w := newWriter("id", &disk{room: 1000, syncErrs: []error{syscall.EIO}}, func(int) error {
		t.Error("a record was reported as saved")
		return nil
	})
	require.NoError(t, w.Append(0, body(0)))
	assert.ErrorIs(t, w.Close(), syscall.EIO)
}

func TestList(t *testing.T) {
	assert.Equal(t, "0-2, 5, 7-8", List([]int{0, 1, 2, 5, 7, 8}))
	assert.Equal(t, "0, 2, 4, 6, 8, 10, 12, 14, 16, 18, ..., 24", List([]int{0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24}))
}
