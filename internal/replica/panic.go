package replica

import (
	"fmt"
	"runtime/debug"
)

// PanicError is a panic in the user's code.
type PanicError struct {
	// Value is the panic's argument, as text, and Stack the place where it arose.
	Value, Stack string

	cause error
}

func (e *PanicError) Error() string { return "panic: " + e.Value }

// Unwrap returns the panic's argument if that was an error.
func (e *PanicError) Unwrap() error { return e.cause }

// Guard calls f and turns a panic into a *PanicError.
func Guard(f func() error) (err error) {
	defer func() {
		if v := recover(); v != nil {
			cause, _ := v.(error)
			err = &PanicError{Value: fmt.Sprint(v), Stack: string(debug.Stack()), cause: cause}
		}
	}()
	return f()
}
