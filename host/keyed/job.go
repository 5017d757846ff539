package keyed

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/baton/baton/sched"
)

// A job is the work started by one call of Assign, AssignAll, Stream or Start.
//
// A job holds each of its names until a later job takes the name over, the name is forgotten, or
// the job's result is written. The store can reach a job only through the names that the job
// holds. If a job holds none when it ends, its result is discarded.
type job struct {
	store   *Store
	kind    JobKind
	names   []string
	options jobOptions
	started time.Time

	task     *sched.Task // nil until the task starts, and again after the job has ended
	deadline time.Time   // the task's own deadline, or zero if it has none

	cancelRequested bool

	// stopErr is set by the timeout or the first cancellation, whichever comes first. The job then
	// fails with it, whatever the task returns.
	stopErr *ExitError
}

// newJob checks the options and returns a job that has not started. It does not change the store.
func (s *Store) newJob(kind JobKind, names []string, opts []Option) (*job, error) {
	j := &job{
		store:   s,
		kind:    kind,
		names:   names,
		options: jobOptions{timeout: sched.Forever, supervisor: s.config.Supervisor},
		started: s.owner.Now(),
	}
	for _, opt := range opts {
		if opt.apply != nil {
			opt.apply(&j.options)
		}
	}
	s.mustShareLoop(j.options.supervisor)
	if err := j.checkResetKeys(); err != nil {
		return nil, err
	}
	if s.closed() {
		return nil, ErrClosed
	}
	return j, nil
}

// checkResetKeys returns an error if a Reset option names a key that the job does not assign.
func (j *job) checkResetKeys() error {
	unassigned := maps.Clone(j.options.resetKeys)
	if j.kind == JobAssign {
		for _, name := range j.names {
			delete(unassigned, name)
		}
	}
	if len(unassigned) > 0 {
		return invalidCallf("Reset of %q, which the job does not assign", slices.Sorted(maps.Keys(unassigned)))
	}
	return nil
}

// label returns the job's names as one string, for its task's name and for the log.
func (j *job) label() string { return strings.Join(j.names, "+") }

// takeOver makes j the writer of its cells, in one update. cells[i] is the cell for j.names[i].
func (j *job) takeOver(cells []cell) {
	for i, c := range cells {
		name := j.names[i]
		if earlier := c.writer(); earlier != nil && j.options.cancelEarlier {
			earlier.cancel(ErrReset)
		}
		dropValue := j.kind == JobAssign && j.options.resets(name)
		c.startLoading(j, dropValue)
		j.store.cells.set(name, c)
	}
	j.store.notifyChange(j.names)
}

// holds reports whether the store still has j as the current job for the name.
func (j *job) holds(name string) bool {
	if j.kind == JobStart {
		return j.store.startJobs.get(name) == j
	}
	c := j.store.cells.get(name)
	return c != nil && c.writer() == j
}

// heldNames returns the names that j still holds.
func (j *job) heldNames() []string {
	return slices.DeleteFunc(slices.Clone(j.names), func(name string) bool { return !j.holds(name) })
}

// writeKeys calls write for each name that j still holds, and reports all of them as one update.
func (j *job) writeKeys(write func(name string)) {
	names := j.heldNames()
	for _, name := range names {
		write(name)
	}
	j.store.notifyChange(names)
}

// failKeys fails each key or stream that j still holds, in one update.
func (j *job) failKeys(err error) {
	j.writeKeys(func(name string) { j.store.cells.get(name).fail(err) })
}
