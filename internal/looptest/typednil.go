package looptest

// A wrappingError has every method that package errors calls. Each method panics on a nil pointer.
type wrappingError struct{ err error }

func (e *wrappingError) Error() string        { return e.err.Error() }
func (e *wrappingError) Unwrap() error        { return e.err }
func (e *wrappingError) Is(target error) bool { return e.err == target }
func (e *wrappingError) As(any) bool          { return e.err == nil }

// ErrTypedNil is a non-nil error that holds a nil pointer. All its methods panic.
var ErrTypedNil error = (*wrappingError)(nil)
