// Package invalid marks errors that come from a wrong argument or setting.
package invalid

import (
	"errors"
	"fmt"
)

// Err matches every error made by Errorf. Users know it as umcmc.ErrInvalid.
var Err = errors.New("invalid argument")

type marked struct{ error }

func (marked) Is(target error) bool { return target == Err }
func (m marked) Unwrap() error      { return m.error }

// Errorf is fmt.Errorf with a result that also matches Err.
func Errorf(format string, args ...any) error { return marked{fmt.Errorf(format, args...)} }
