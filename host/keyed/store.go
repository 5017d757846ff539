package keyed

import (
	"slices"

	"github.com/baton/baton/sched"
)

// A Config configures a store. Its functions are callbacks: they run on the loop, in order, and
// never inside the call that caused them. They cannot suspend.
type Config struct {
	// ID identifies the store in events and in the log.
	ID string

	// Supervisor is the parent of the store's jobs. The default is the loop's Root, so a job keeps
	// running when the owner ends, and does not inherit the owner's values. If Supervisor is the
	// owner, the jobs are canceled together with the owner, and the owner waits for them.
	Supervisor *sched.Task

	// OnChange is called once for each update, with the names of the keys that changed. It is not
	// called once the owner has been canceled or has completed.
	OnChange func(s *Store, names []string)

	// OnEvent is called for each [Event] of each job. If it is nil, the failures of discarded jobs
	// are logged with [log/slog].
	OnEvent func(Event)
}

// A Store holds the results for one view. It belongs to its owner's loop.
type Store struct {
	config    Config
	owner     *sched.Task
	cells     nameMap[cell] // the state of each key and stream
	startJobs nameMap[*job] // the latest job of each name given to Start, until that job ends
	fired     sched.Signal  // a signal that has already fired, for queueCallback
	flushes   *flushGroup   // nil until the owner has a job to wait for
}

// New returns an empty store. The store is closed once owner has been canceled or has completed.
// A closed store starts no more jobs, and discards the results of those that are still running.
func New(owner *sched.Task, config Config) *Store {
	mustHave(owner != nil, "New", "task")
	if config.Supervisor == nil {
		config.Supervisor = owner.Loop().Root()
	}
	s := &Store{config: config, owner: owner}
	s.mustShareLoop(config.Supervisor)
	s.fired.Fire()
	return s
}

// closed reports whether the owner has been canceled or has completed.
func (s *Store) closed() bool { return s.owner.Err() != nil }

// queueCallback adds fn to the back of the loop's queue, so fn runs after the callbacks of jobs
// that have already completed. That is what OnFire does for a signal that has already fired.
func (s *Store) queueCallback(fn func()) { s.fired.OnFire(s.owner.Loop(), fn) }

// notifyChange queues one call of OnChange for the given names.
func (s *Store) notifyChange(names []string) {
	if s.config.OnChange == nil {
		return
	}
	names = slices.Clone(names)
	s.queueCallback(func() {
		if !s.closed() {
			s.config.OnChange(s, names)
		}
	})
}

// mustShareLoop panics unless supervisor is a task of the owner's loop.
func (s *Store) mustShareLoop(supervisor *sched.Task) {
	if supervisor.Loop() != s.owner.Loop() {
		panic("keyed: a supervisor of another loop: give a task of the owner's loop")
	}
}
