package stan

import (
	"runtime"
	"sync"

	"github.com/ebitengine/purego"
)

// A library built for threads needs an autodiff tape on each thread that uses one, and a
// goroutine may be on any. Before BridgeStan 2.7, only loading the library and taking a
// gradient are sure to make a tape, while a density with Propto needs one, and so does a
// Sundials solver in any block (BridgeStan's issues 272 and 289).

// loader is the thread that loads all libraries, and so has the tapes that constructing
// a model needs. It lasts as long as they do.
var loader = sync.OnceValue(func() chan<- func() {
	tasks := make(chan func())
	go func() {
		runtime.LockOSThread()
		for task := range tasks {
			task()
		}
	}()
	return tasks
})

func onLoader(task func()) {
	done := make(chan struct{})
	loader() <- func() {
		defer close(done)
		task()
	}
	<-done
}

// threadFlag is a flag in the system's thread-local storage, since the number of a
// thread that has ended may be used again.
type threadFlag struct{ key, get, set uintptr }

// ensureTape takes a gradient, unless this thread has taken one. Even one that fails makes
// the tape. The caller is locked to its thread, and the frame's input is left as it is.
func (m *Model) ensureTape(f *frame) {
	taped := m.lib.taped
	f.args = append(f.args[:0], taped.key)
	if set, _, _ := purego.SyscallN(taped.get, f.args...); set != 0 {
		return
	}
	_ = m.invoke(f, false, m.lib.logDensityAndGradient, m.propto, yes, address(&f.in[0]), address(&f.result.logDensity), address(&f.out[0]))
	f.args = append(f.args[:0], taped.key, yes)
	purego.SyscallN(taped.set, f.args...)
}
