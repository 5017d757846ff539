package trace

import (
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// Encoded lines are written once they fill flushSize bytes, or have waited for flushDelay.
const (
	flushSize  = 64 << 10
	flushDelay = 100 * time.Millisecond
)

// A Recorder streams one loop's events as JSON Lines, each with its position in the user's code.
// In virtual time the same run gives the same bytes.
//
// An event is written within 100 ms even if the loop then hangs, so until Close the writer is used
// from more than one goroutine, one at a time. A slow writer slows the loop, which it does not do
// with a [Ring]. A Recorder is safe for concurrent use.
type Recorder struct {
	mu         sync.Mutex // guards all the other fields
	binding    loopBinding
	out        io.Writer
	enc        *encoder    // nil until it is needed, since the header has the loop's start time
	flushTimer *time.Timer // set while lines wait to be written
	onError    func(error)
	err        error // the write error that ended the recording
	closed     bool
}

// NewRecorder returns a recorder that writes to w. Give its Observe method to
// [sched.WithObserver], and close it after the loop.
func NewRecorder(w io.Writer) *Recorder {
	requireArg(w != nil, "NewRecorder", "writer")
	return &Recorder{out: w, onError: logWriteError}
}

func logWriteError(err error) {
	slog.Error("baton: the trace is cut short", slog.Any("error", err))
}

// SetErrorHandler sets the function to call if a write fails before Close. It is called at most
// once, on any goroutine. The default logs the error with [log/slog]. Either way the recording
// ends there, the loop continues, and Close returns the error too.
func (r *Recorder) SetErrorHandler(fn func(error)) {
	requireArg(fn != nil, "SetErrorHandler", "function")
	r.mu.Lock()
	defer r.mu.Unlock()
	r.onError = fn
}

// Observe records e. After Close, or a failed write, it does nothing.
func (r *Recorder) Observe(e sched.Event) {
	r.ifRecording(func() {
		if r.binding.loop == nil {
			r.binding = bindLoop(&e)
		}
		if r.binding.loop != e.Task.Loop() {
			panic(secondLoopMessage)
		}
		var raw rawEvent
		raw.copyFrom(&e)
		r.encoder().encode(&raw, userLine(&e))
		if r.enc.lines.Len() >= flushSize {
			r.flush()
		} else if r.flushTimer == nil {
			r.flushTimer = time.AfterFunc(flushDelay, func() { r.ifRecording(r.flush) })
		}
	})
}

// userLine returns the position in the user's code that caused e. It returns "" for the kinds of
// event whose cause is not on the current stack, such as a task resuming or ending.
func userLine(e *sched.Event) string {
	switch e.Kind {
	case sched.EventResume, sched.EventEnd, sched.EventFail,
		sched.EventCallback, sched.EventReturn, sched.EventDeadlock:
		return ""
	}
	return stacks.Here()
}

// Close writes any buffered events, and returns the first error of any write. It does not close
// the writer. It may be called again.
func (r *Recorder) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.isRecording() {
		r.flush()
	}
	r.closed = true
	return r.err
}

// isRecording reports whether r still accepts events. r.mu must be held.
func (r *Recorder) isRecording() bool { return !r.closed && r.err == nil }

// ifRecording calls fn with r.mu held, unless the recording has ended. If a write in fn fails,
// ifRecording reports that to the error handler.
func (r *Recorder) ifRecording(fn func()) {
	var err error
	var onError func(error)
	// The handler may call Close, so it must run after the deferred unlock below.
	defer func() {
		if err != nil {
			onError(err)
		}
	}()

	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.isRecording() {
		return
	}
	fn()
	err = r.err
	onError = r.onError
}

// encoder returns r.enc, creating it on the first call. r.mu must be held.
func (r *Recorder) encoder() *encoder {
	if r.enc == nil {
		r.enc = newEncoder(header{Start: r.binding.start})
	}
	return r.enc
}

// flush writes the buffered lines, and sets r.err if that fails. r.mu must be held.
func (r *Recorder) flush() {
	if r.flushTimer != nil {
		r.flushTimer.Stop()
		r.flushTimer = nil
	}
	if _, err := r.encoder().lines.WriteTo(r.out); err != nil {
		r.err = fmt.Errorf("trace: writing: %w", err)
	}
}
