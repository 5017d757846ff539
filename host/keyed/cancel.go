package keyed

// Cancel cancels the latest job of the key or stream that has the given name, and the latest
// [Start] with that name. Any one key of an [AssignAll] job identifies the whole job. Cancel
// reports whether it found a job whose result had not been delivered yet.
//
// Once the job has unwound, it fails with reason, whatever it returned. A nil reason means
// [ErrCanceled]. If a job is canceled more than once, the first reason is used.
func Cancel[Name ~string](s *Store, name Name, reason error) bool {
	jobs := s.jobsNamed(string(name))
	for _, j := range jobs {
		j.cancel(reason)
	}
	return len(jobs) > 0
}

// Forget is like [Cancel], but also removes the name from the store, so that the job's result is
// discarded. Afterward a key is [Unset], and a stream is no longer declared.
func Forget[Name ~string](s *Store, name Name) {
	Cancel(s, name, nil)
	s.startJobs.remove(string(name))
	if s.cells.get(string(name)) != nil {
		s.cells.remove(string(name))
		s.notifyChange([]string{string(name)})
	}
}

// Running reports whether [Cancel] would find a job with the given name.
func Running[Name ~string](s *Store, name Name) bool { return len(s.jobsNamed(string(name))) > 0 }

// jobsNamed returns the jobs that hold the name. There can be two, because the names given to Start
// are separate from those of keys and streams.
func (s *Store) jobsNamed(name string) (jobs []*job) {
	mustHave(s != nil, "a call", "store")
	if s.closed() {
		return nil
	}
	if c := s.cells.get(name); c != nil && c.writer() != nil {
		jobs = append(jobs, c.writer())
	}
	if j := s.startJobs.get(name); j != nil {
		jobs = append(jobs, j)
	}
	return jobs
}

// Cancel cancels the job that was loading when r was read. Unlike the function [Cancel], it fails
// the job's keys before it returns. If that job can no longer write any key, Cancel does nothing
// and returns false, so a stale Result never cancels a newer job.
func (r Result[T]) Cancel(reason error) bool {
	j := r.job
	if j == nil || len(j.heldNames()) == 0 || j.store.closed() {
		return false
	}
	j.cancel(reason)
	j.failKeys(j.stopErr)
	return true
}

// cancel cancels the job's task, and makes the job fail with reason unless it has already timed
// out. Only the first call has any effect.
func (j *job) cancel(reason error) {
	if j.cancelRequested {
		return
	}
	j.cancelRequested = true
	if reason == nil {
		reason = ErrCanceled
	}
	if j.stopErr == nil {
		j.stopErr = &ExitError{Reason: reason}
	}
	j.emit(EventCancel, j.stopErr.Reason)
	if j.task != nil {
		j.task.Cancel(reason)
	}
}
