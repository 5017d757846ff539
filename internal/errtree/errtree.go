// Package errtree searches errors that come from a user's code.
//
// Such an error may be a nil pointer whose Error, Unwrap, Is or As method panics. The
// functions of package errors would pass that panic on, and leave the caller's bookkeeping
// half done.
package errtree

import (
	"errors"
	"slices"
)

// Is is [errors.Is], except that it skips a part of err whose methods panic.
func Is(err, target error) bool {
	return search(err, func(part error) bool { return errors.Is(part, target) })
}

// Has reports whether [errors.AsType] would find an E in err. It skips a part of err
// whose methods panic.
func Has[E error](err error) bool {
	return search(err, func(part error) bool {
		_, found := errors.AsType[E](part)
		return found
	})
}

// As is [errors.As], except that it skips a part of err whose methods panic.
func As(err error, target any) bool {
	return search(err, func(part error) bool { return errors.As(part, target) })
}

// search calls match, which walks the whole of err. If that panics, search tries each
// wrapped error separately, so that one broken error does not hide those beside it.
func search(err error, match func(error) bool) (found bool) {
	defer func() {
		value := recover()
		if value != nil {
			found = slices.ContainsFunc(Unwrap(err), func(part error) bool { return search(part, match) })
		}
	}()
	return match(err)
}

// Unwrap returns the errors that err wraps directly, or none if its Unwrap method panics.
func Unwrap(err error) []error {
	defer func() { _ = recover() }()
	switch wrapper := err.(type) { //nolint:errorlint // Only the outermost error is unwrapped here.
	case interface{ Unwrap() error }:
		if inner := wrapper.Unwrap(); inner != nil {
			return []error{inner}
		}
	case interface{ Unwrap() []error }:
		return wrapper.Unwrap()
	}
	return nil
}
