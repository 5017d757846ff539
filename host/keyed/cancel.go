package keyed

// Cancel cancels the latest job of a key or stream, and of a [Start], under a name. Any
// one key of an [AssignAll] names the whole job. Once the job has unwound it fails with
// the reason, or else [ErrCanceled], whatever it returned. Cancel reports whether there
// was a job whose result had yet to be delivered. The first reason stands.
func Cancel[Name ~string](s *Store, name Name, reason error) bool {
	jobs := s.jobsNamed(string(name))
	for _, j := range jobs {
		j.cancel(reason)
	}
	return len(jobs) > 0
}

// Forget is [Cancel], but also removes the name from the store, so that the job's result
// is discarded. A key is then [Unset], and a stream is undeclared.
func Forget[Name ~string](s *Store, name Name) {
	Cancel(s, name, nil)
	s.started.remove(string(name))
	if s.cells.get(string(name)) != nil {
		s.cells.remove(string(name))
		s.changed([]string{string(name)})
	}
}

// Running reports whether [Cancel] would find a job under the name.
func Running[Name ~string](s *Store, name Name) bool { return len(s.jobsNamed(string(name))) > 0 }

func (s *Store) jobsNamed(name string) (jobs []*job) {
	mustHave(s != nil, "a call", "store")
	if s.gone() {
		return nil
	}
	if c := s.cells.get(name); c != nil && c.writer() != nil {
		jobs = append(jobs, c.writer())
	}
	if j := s.started.get(name); j != nil {
		jobs = append(jobs, j)
	}
	return jobs
}

// Cancel is like the function [Cancel], for the job that r was loading from, but its
// keys have failed by the time that it returns. It reports false, and does nothing, if
// that job can no longer write; so a stale Result never cancels a newer job.
func (r Result[T]) Cancel(reason error) bool {
	j := r.job
	if j == nil || len(j.held()) == 0 || j.store.gone() {
		return false
	}
	j.cancel(reason)
	j.write(j.stopped, nil)
	return true
}

// cancel does nothing if there is no job.
func (j *job) cancel(reason error) {
	if j == nil || j.asked {
		return
	}
	if reason == nil {
		reason = ErrCanceled
	}
	if j.asked = true; j.stopped == nil {
		j.stopped = &ExitError{reason}
	}
	j.emit(EventCancel, j.stopped.Reason)
	if j.task != nil {
		j.task.Cancel(reason)
	}
}
