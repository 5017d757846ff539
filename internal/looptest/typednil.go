package looptest

// A nilError has every method that package errors calls. Each panics on a nil pointer.
type nilError struct{ err error }

func (e *nilError) Error() string        { return e.err.Error() }
func (e *nilError) Unwrap() error        { return e.err }
func (e *nilError) Is(target error) bool { return e.err == target }
func (e *nilError) As(any) bool          { return e.err == nil }

// ErrTypedNil is an error that is not nil, but whose methods all panic.
var ErrTypedNil error = (*nilError)(nil)
