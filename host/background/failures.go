package background

import (
	"errors"
	"fmt"
	"sync"

	"github.com/baton/baton/sched"
)

// undrainedFailures lists the failed jobs whose outcomes are still in a table. It is
// separate from the table because the owner must report them even if the table has been
// dropped. It is safe for concurrent use.
type undrainedFailures struct {
	mu   sync.Mutex
	list []failure
}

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

// report is the owner's cleanup that joins the failures into its result.
func (u *undrainedFailures) report(*sched.Task) error {
	var errs []error
	for _, f := range u.take() {
		errs = append(errs, fmt.Errorf("background: job %d, %q, failed and was never drained: %w", f.id, f.name, f.err))
	}
	return errors.Join(errs...)
}
