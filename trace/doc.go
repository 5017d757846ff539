// Package trace shows what every task did, and what each is waiting for.
//
// Use [NewRecorder] to record a run to a file, and the command batontrace to look at it. Use [Dump]
// or [Handler] to see what a live loop's tasks are doing.
//
// # What happened
//
// A [Recorder] streams a loop's events to a file, and a [Ring] keeps the latest ones in memory.
// Both are observers:
//
//	recorder := trace.NewRecorder(file)
//	err := sched.Run(ctx, work, sched.WithObserver(recorder.Observe))
//	err = errors.Join(err, recorder.Close())
//
// [sched.Task.Mark] adds events of your own. The command batontrace turns a trace into a summary, a
// timeline or a file for Perfetto, and compares two traces. [Read], [Diff] and the methods of
// [Trace] do the same from code.
//
// # What is happening
//
// [Dump] lists the live tasks, with what each waits for and at which line, and [Traceback] follows
// one task's wait through the others. [Fetch] and [Handler] work from another goroutine. If the
// loop is too busy to answer them, they show the stack that is blocking it. None of these needs an
// observer, or costs anything until it is called.
//
// # Logs and profiles
//
// [Log] sends events to [log/slog], and [ProfileLabels] splits a CPU profile by task.
//
// Names, labels, marks and errors are escaped in every output, so they cannot act on a terminal or
// a web page.
package trace
