package stan

import (
	"errors"
	"fmt"
	"math"

	"golang.org/x/sys/windows"
)

// The flag has Windows look beside the model for the libraries it needs, and then on PATH.
func openLibrary(path string) (uintptr, error) {
	handle, err := windows.LoadLibraryEx(path, 0, windows.LOAD_WITH_ALTERED_SEARCH_PATH)
	if errors.Is(err, windows.ERROR_MOD_NOT_FOUND) {
		// The model itself has just been read, so what is missing is something that it needs.
		err = fmt.Errorf(`%w; it needs tbb.dll and the compiler's own DLLs, so add BridgeStan's folder stan\lib\stan_math\lib\tbb and the compiler's bin folder to PATH`, err)
	}
	return uintptr(handle), err
}

func findSymbol(handle uintptr, name string) (uintptr, error) {
	return windows.GetProcAddress(windows.Handle(handle), name)
}

func newThreadFlag() (*threadFlag, error) {
	kernel := windows.NewLazySystemDLL("kernel32.dll")
	key, _, err := kernel.NewProc("TlsAlloc").Call()
	if uint32(key) == math.MaxUint32 {
		return nil, err
	}
	return &threadFlag{uintptr(uint32(key)), kernel.NewProc("TlsGetValue").Addr(), kernel.NewProc("TlsSetValue").Addr()}, nil
}
