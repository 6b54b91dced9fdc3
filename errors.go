package umcmc

import (
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/replica"
)

// ErrInvalid matches every error, from any package of this module, that comes from a
// wrong argument or setting.
var ErrInvalid = invalid.Err

// PanicError is a panic in the user's code, which every package of this module
// returns as an error that names the seed and the replica. Its field Value is the
// panic's argument as text, and Stack is where it arose.
type PanicError = replica.PanicError
