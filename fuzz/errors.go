package fuzz

import (
	"errors"

	"github.com/baton/baton/fuzz/internal/search"
)

// Match these errors with [errors.Is]. A deadlock matches [sched.ErrDeadlock] instead, and a panic
// is a [*sched.PanicError].
var (
	// ErrStepLimit is the failure of a run that does not end within [MaxSteps].
	ErrStepLimit = search.ErrStepLimit
	// ErrStalled is the failure of a run that takes no step within [StallLimit].
	ErrStalled = search.ErrStalled
	// ErrNondeterministic is the failure of a scenario that behaves differently in two runs that
	// make the same choices.
	ErrNondeterministic = search.ErrNondeterministic
	// ErrInvalid means that an option, an environment variable, a token or the scenario is invalid.
	// Nothing was run.
	ErrInvalid = errors.New("fuzz: invalid setting")
	// ErrStale means that the scenario no longer takes the steps that a token recorded.
	ErrStale = search.ErrStale
)

// An invalidToken is the error for a token that cannot be read. It matches ErrInvalid, so that it
// cannot be mistaken for the failure that was to be replayed.
type invalidToken struct{ err error }

func (e invalidToken) Error() string      { return e.err.Error() }
func (invalidToken) Is(target error) bool { return target == ErrInvalid }
