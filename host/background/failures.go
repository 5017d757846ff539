package background

import (
	"errors"
	"fmt"
	"sync"

	"github.com/baton/baton/sched"
)

// undrainedFailures lists the failed jobs whose outcomes have not been drained. It is separate from
// the table because the owner must report those failures even if the table has been garbage
// collected. It is safe for concurrent use.
type undrainedFailures struct {
	mu   sync.Mutex
	list []failure
}

// A failure is the part of a failed job's outcome that the owner reports.
type failure struct {
	id   ID
	name string
	err  error
}

func (u *undrainedFailures) add(f failure) {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.list = append(u.list, f)
}

// take empties the list, and returns what it held.
func (u *undrainedFailures) take() []failure {
	u.mu.Lock()
	defer u.mu.Unlock()
	list := u.list
	u.list = nil
	return list
}

// report is a cleanup of the owner. It returns the undrained failures, so that they are joined into
// the owner's result.
func (u *undrainedFailures) report(*sched.Task) error {
	var errs []error
	for _, f := range u.take() {
		err := fmt.Errorf("background: job %d, %q, failed and was never drained: %w", f.id, f.name, f.err)
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}
