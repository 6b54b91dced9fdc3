//go:build darwin || freebsd || linux || netbsd

package stan

import (
	"errors"
	"runtime"
	"syscall"

	"github.com/ebitengine/purego"
)

// Every model exports the same names, so they must stay out of the global scope.
func openLibrary(path string) (uintptr, error) {
	return purego.Dlopen(path, purego.RTLD_NOW|purego.RTLD_LOCAL)
}

func findSymbol(handle uintptr, name string) (uintptr, error) { return purego.Dlsym(handle, name) }

func newThreadFlag() (*threadFlag, error) {
	create, errCreate := findSymbol(purego.RTLD_DEFAULT, "pthread_key_create")
	get, errGet := findSymbol(purego.RTLD_DEFAULT, "pthread_getspecific")
	set, errSet := findSymbol(purego.RTLD_DEFAULT, "pthread_setspecific")
	if err := errors.Join(errCreate, errGet, errSet); err != nil {
		return nil, err
	}
	flag := &threadFlag{get: get, set: set}
	var pins runtime.Pinner
	pins.Pin(flag)
	defer pins.Unpin()
	if status, _, _ := purego.SyscallN(create, address(&flag.key), 0); int32(status) != 0 {
		return nil, syscall.Errno(int32(status))
	}
	return flag, nil
}
