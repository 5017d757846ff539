package keyed

import (
	"log/slog"

	"github.com/baton/baton/sched"
)

// discard handles the outcome of a job that has nowhere to deliver its result. It makes sure that a
// failure still reaches the loop's error handler, OnEvent or the log.
func (j *job) discard(o outcome) {
	j.emit(EventDiscard, o.err)
	switch {
	case o.failure == nil:
		// There is no failure to report.
	case isCrash(o.failure):
		j.reportCrash(o.err)
	case j.store.config.OnEvent == nil:
		j.logFailure(o.failure)
	}
}

// reportCrash passes err to the loop's error handler, by starting a top-level task that fails with
// err.
func (j *job) reportCrash(err error) {
	started := false
	j.store.owner.Loop().Go(func(*sched.Task) error {
		started = true
		return err
	}, sched.Name("discarded "+j.label()))
	if !started {
		// The loop is at its limit of tasks, so the error handler gets ErrLimit instead of err.
		j.logFailure(err)
	}
}

func (j *job) logFailure(err error) {
	slog.Error("baton: a discarded keyed job failed",
		slog.String("store", j.store.config.ID),
		slog.String("owner", j.store.owner.Path()),
		slog.String("job", j.label()),
		slog.Any("error", err))
}
