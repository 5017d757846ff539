package sched

import (
	"errors"
	"log/slog"
)

// report gives the error handler a failure that has no other place to go.
// It runs on the driver.
func (l *Loop) report(err error) {
	if l.onError == nil && l.keepsUnhandled {
		l.unhandled = append(l.unhandled, err)
	} else if l.onError == nil {
		logFailure(err)
	} else if broken := protect(func() { l.onError(err) }); broken != nil {
		logFailure(errors.Join(err, broken))
	}
}

func logFailure(err error) {
	attrs := []any{slog.Any("error", err)}
	// A task's error may be a nil pointer whose Unwrap panics.
	_ = protect(func() {
		if p, ok := errors.AsType[*PanicError](err); ok {
			attrs = append(attrs, slog.String("stack", string(p.Stack)))
		}
	})
	slog.Error("baton: unhandled failure", attrs...)
}
