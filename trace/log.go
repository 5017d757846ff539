package trace

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/sched"
)

// levelSwitch is the level of the frequent events that come with every wait.
const levelSwitch = slog.LevelDebug - 4

// Log returns an observer, for [sched.WithObserver], that logs events to logger:
//
//	Warn       a task's failure, which its parent may yet handle; a callback's panic; a deadlock
//	Info       marks
//	Debug      other starts and ends, cancellations, deliveries and detachments
//	Debug - 4  checkpoints, switches, wakes, timers and callbacks
//
// A record has the time of the loop's clock, and the task as its context. The
// logger runs on the loop, so a slow logger slows the loop.
// Several loops may share the observer.
func Log(logger *slog.Logger) func(sched.Event) {
	requireArg(logger != nil, "Log", "logger")
	return func(e sched.Event) {
		level := logLevel(&e)
		if !logger.Enabled(e.Task, level) {
			return
		}
		// The record is built here because the methods of Logger would give it the real time.
		record := slog.NewRecord(e.Task.Now(), level, "baton: "+e.Kind.String(), 0)
		record.AddAttrs(logAttrs(&e)...)
		_ = logger.Handler().Handle(e.Task, record) // A Logger ignores this error too.
	}
}

// logLevel returns the level of e, as the table at Log gives it.
func logLevel(e *sched.Event) slog.Level {
	switch e.Kind {
	case sched.EventMark:
		return slog.LevelInfo
	case sched.EventDeadlock:
		return slog.LevelWarn
	case sched.EventReturn:
		if e.Err != nil {
			return slog.LevelWarn
		}
	case sched.EventEnd:
		if e.Err != nil && !e.Canceled && !e.Task.IsScope() {
			return slog.LevelWarn
		}
		return slog.LevelDebug
	case sched.EventStart, sched.EventFail, sched.EventCancel, sched.EventDeliver, sched.EventDetach:
		return slog.LevelDebug
	}
	return levelSwitch
}

// logAttrs returns the attributes of the record for e.
func logAttrs(e *sched.Event) []slog.Attr {
	attrs := []slog.Attr{slog.String("task", e.Task.String()), slog.Uint64("id", e.Task.ID())}
	switch {
	case e.Kind == sched.EventMark:
		attrs = append(attrs, slog.String("text", sanitize.Block(e.Op)))
	case e.Kind == sched.EventEnd:
		attrs = append(attrs, slog.String("outcome", outcomeOf(e.Err, e.Canceled)))
	case e.Op != "":
		attrs = append(attrs, slog.String("op", sanitize.Text(e.Op)))
	}
	if e.By != nil && e.By != e.Task {
		attrs = append(attrs, slog.Uint64("by", e.By.ID()))
	}
	if e.Err != nil {
		attrs = append(attrs, slog.String("error", sanitize.Block(fmt.Sprint(e.Err))))
	}
	var labelAttrs []slog.Attr
	labels := e.Task.Labels()
	for _, key := range slices.Sorted(maps.Keys(labels)) {
		labelAttrs = append(labelAttrs, slog.String(sanitize.Text(key), sanitize.Text(labels[key])))
	}
	return append(attrs, slog.GroupAttrs("labels", labelAttrs...))
}
