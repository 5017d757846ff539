package keyed

import "github.com/baton/baton/sched"

// Start runs fn as [Assign] does, but changes no key. Instead it passes the result to handle, which
// runs as a callback. A second Start with the same name leaves the first job running, and discards
// that job's result. Start does not affect a key that has the same name.
func Start[T any](s *Store, name string, fn func(*sched.Task) (T, error), handle func(T, error), opts ...Option) error {
	mustHave(s != nil, "Start", "store")
	mustHave(fn != nil, "Start", "function")
	mustHave(handle != nil, "Start", "handler")
	j, err := s.newJob(JobStart, []string{name}, opts)
	if err != nil {
		return err
	}
	if earlier := s.startJobs.get(name); earlier != nil && j.options.cancelEarlier {
		earlier.cancel(ErrReset)
	}
	s.startJobs.set(name, j)
	launch(j, fn, nil, handle)
	return nil
}
