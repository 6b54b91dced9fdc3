// Package fakeslurm stands in for Slurm's commands in tests.
package fakeslurm

import (
	_ "embed"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/umcmc/umcmc/internal/testkit"
)

//go:embed slurm.sh
var script []byte

// Cluster is the folder of the fake commands. slurm.sh says how to steer them.
type Cluster string

// Install puts sbatch, squeue and scancel first on the PATH for the rest of the test.
func Install(t *testing.T) Cluster {
	t.Helper()
	if runtime.GOOS == "windows" {
		testkit.Missing(t, "this test needs a POSIX shell")
	}
	dir := t.TempDir()
	for _, name := range []string{"sbatch", "squeue", "scancel"} {
		if err := os.WriteFile(filepath.Join(dir, name), script, 0o777); err != nil {
			t.Fatal(err)
		}
	}
	t.Setenv("PATH", dir+string(os.PathListSeparator)+os.Getenv("PATH"))
	return Cluster(dir)
}

// Log returns the lines of a log: "arrays" has the indices of each accepted array, and
// a command's name has the arguments of each of its calls.
func (c Cluster) Log(name string) []string {
	data, _ := os.ReadFile(filepath.Join(string(c), name+".log")) // none without a call
	return strings.FieldsFunc(string(data), func(r rune) bool { return r == '\n' })
}

// Queued returns how many tasks are in the queue of the named cluster, or the local one for "".
func (c Cluster) Queued(name string) int {
	data, _ := os.ReadFile(filepath.Join(string(c), "queue"+name)) // none without a job
	return strings.Count(string(data), "\n")
}
