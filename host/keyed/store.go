// Package keyed runs the jobs behind a view, and keeps their results under names.
//
// [Assign] marks a key as loading and starts a job. When the job ends, the key is ok or
// failed, and the view is told to redraw. A key keeps its last value through all of
// that, and only its latest job may write it, so a slow, stale answer is never shown.
// [AssignAll] does this for several keys at once, [Stream] for a list, and [Start]
// sends the result to a handler instead.
//
// # How a job ends
//
// A job that returns an error fails its keys with that error. One that is stopped or
// breaks fails them with an [*ExitError], whose reason is:
//
//	a panic                 the *sched.PanicError
//	runtime.Goexit          sched.ErrGoexit
//	a Timeout               timeout.ErrExpired
//	Cancel or Reset         the reason given, ErrCanceled or ErrReset
//	any other cancellation  its cause
//
// A job's failure never interrupts the owner or the supervisor. If a job has nowhere
// left to write, because a newer one took over or the owner has gone, its result is
// discarded. Its failure is not lost: a panic or Goexit goes to the loop's error handler,
// and any other failure is logged with [log/slog] unless [Config.OnEvent] is set to
// receive it. A clean cancellation is not logged.
package keyed

import (
	"errors"
	"fmt"
	"slices"

	"github.com/baton/baton/sched"
)

// Match these with [errors.Is].
var (
	// ErrCanceled is the reason for a cancellation that was given none.
	ErrCanceled = errors.New("keyed: canceled")
	// ErrReset is the reason with which [Reset] cancels the earlier job.
	ErrReset = errors.New("keyed: reset by a newer job")
	// ErrClosed refuses a job because the store's owner has gone.
	ErrClosed = errors.New("keyed: the store's owner has gone")
	// ErrUndeclared refuses a stream that [Declare] has not been called for.
	ErrUndeclared = errors.New("keyed: the stream is not declared")
	// ErrInvalid is a call, or a job's answer, that does not fit the keys.
	ErrInvalid = errors.New("keyed: invalid")
)

// A Config describes a store. Its functions are callbacks: they run on the loop, in
// order, never inside the call that caused them, and cannot suspend.
type Config struct {
	ID string // names the store in events

	// Supervisor is the parent of the jobs. The default is the loop's Root, so a job is
	// left running when the owner goes, and has none of its values. Give the owner to
	// have jobs canceled with it, and waited for.
	Supervisor *sched.Task

	// OnChange is called once for each update, with the keys that it changed, unless
	// the owner has gone by then.
	OnChange func(s *Store, names []string)
	// OnEvent is given the store's telemetry. If it is nil, the failures of discarded
	// jobs are logged with [log/slog].
	OnEvent func(Event)
}

// A Store has the results of one view. It belongs to its owner's loop.
type Store struct {
	config  Config
	owner   *sched.Task
	cells   nameMap[cell]
	started nameMap[*job] // This has the latest job of each name given to Start, while it runs.
	now     sched.Signal  // This has already fired.
	flushes *flushGroup   // This is nil until the owner has a job to wait for.
}

// New returns an empty store. Once owner is canceled or has completed it has gone:
// the store starts no more jobs, and discards the results of those that it has.
func New(owner *sched.Task, config Config) *Store {
	mustHave(owner != nil, "New", "task")
	if config.Supervisor == nil {
		config.Supervisor = owner.Loop().Root()
	}
	s := &Store{config: config, owner: owner}
	s.mustShareLoop(config.Supervisor)
	s.now.Fire()
	return s
}

func (s *Store) gone() bool { return s.owner.Err() != nil }

// later queues a callback, behind those of jobs that have already completed.
func (s *Store) later(fn func()) { s.now.OnFire(s.owner.Loop(), fn) }

// changed announces one update.
func (s *Store) changed(names []string) {
	if s.config.OnChange == nil {
		return
	}
	names = slices.Clone(names)
	s.later(func() {
		if !s.gone() {
			s.config.OnChange(s, names)
		}
	})
}

func (s *Store) mustShareLoop(supervisor *sched.Task) {
	if supervisor.Loop() != s.owner.Loop() {
		panic("keyed: a supervisor of another loop: give a task of the owner's loop")
	}
}

func invalid(format string, args ...any) error {
	return fmt.Errorf("%w %s", ErrInvalid, fmt.Sprintf(format, args...))
}

func mustHave(present bool, call, what string) {
	if !present {
		panic("keyed: " + call + " with a nil " + what)
	}
}
