package keyed

import (
	"log/slog"
	"strings"

	"github.com/baton/baton/internal/errtree"
	"github.com/baton/baton/sched"
)

// discard reports the end of a job that has nowhere to deliver to, so that a failure
// always reaches the error handler, OnEvent or the log.
func (j *job) discard(o outcome) {
	j.emit(EventDiscard, o.err)
	switch {
	case o.failure == nil:
	case crashed(o.failure):
		j.reportCrash(o.err)
	case j.store.config.OnEvent == nil:
		j.logFailure(o.failure)
	}
}

// reportCrash gives err to the loop's error handler, by failing a top-level task with it.
func (j *job) reportCrash(err error) {
	started := false
	j.store.owner.Loop().Go(func(*sched.Task) error {
		started = true
		return err
	}, sched.Name("discarded "+strings.Join(j.names, "+")))
	if !started {
		// The loop has no room for a task, and that is all that its error handler is told.
		j.logFailure(err)
	}
}

func (j *job) logFailure(err error) {
	slog.Error("baton: a discarded keyed job failed",
		slog.String("store", j.store.config.ID),
		slog.String("owner", j.store.owner.Path()),
		slog.String("job", strings.Join(j.names, "+")),
		slog.Any("error", err))
}

// crashed reports whether err holds a panic or a Goexit.
func crashed(err error) bool {
	return errtree.Has[*sched.PanicError](err) || errtree.Is(err, sched.ErrGoexit)
}
