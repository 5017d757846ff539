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

const (
	flushSize  = 64 << 10
	flushDelay = 100 * time.Millisecond
)

// A Recorder streams one loop's events as JSON Lines, each with its line in the
// user's code. In virtual time the same run gives the same bytes.
//
// An event is written within 100 ms even if the loop then hangs, so the writer is
// used from more than one goroutine, one at a time, until Close. A slow writer
// slows the loop; a [Ring] does not. A Recorder is safe from any goroutine.
type Recorder struct {
	mu sync.Mutex
	binding
	out     io.Writer
	enc     *encoder
	timer   *time.Timer // set while lines wait to be written
	onError func(error)
	err     error
	closed  bool
}

// NewRecorder returns a recorder that writes to w. Give its Observe method to
// [sched.WithObserver], and close it after the loop.
func NewRecorder(w io.Writer) *Recorder {
	mustHave(w != nil, "NewRecorder", "writer")
	return &Recorder{out: w, onError: func(err error) { slog.Error("baton: the trace is cut short", slog.Any("error", err)) }}
}

// SetErrorHandler sets what is told, once and on any goroutine, of a write that fails
// before Close. The default logs it with [log/slog]. Either way the recording
// ends there, the loop goes on, and Close returns the error too.
func (r *Recorder) SetErrorHandler(fn func(error)) {
	mustHave(fn != nil, "SetErrorHandler", "function")
	r.mu.Lock()
	defer r.mu.Unlock()
	r.onError = fn
}

// Observe records e. After Close, or a failed write, it does nothing.
func (r *Recorder) Observe(e sched.Event) {
	r.reporting(func() {
		if !r.bind(&e) {
			panic(twoLoops)
		}
		var n note
		n.take(&e)
		r.encoder().encode(&n, userLine(&e))
		if r.enc.lines.Len() >= flushSize {
			r.flush()
		} else if r.timer == nil {
			r.timer = time.AfterFunc(flushDelay, func() { r.reporting(r.flush) })
		}
	})
}

// userLine returns the line that caused e. A task's stack does not say why it resumes or ends.
func userLine(e *sched.Event) string {
	switch e.Kind {
	case sched.EventResume, sched.EventEnd, sched.EventCallback, sched.EventReturn, sched.EventDeadlock, sched.EventFail:
		return ""
	}
	return stacks.Here()
}

// Close writes what is left, and returns the first error of any write. It does
// not close the writer. It may be called again.
func (r *Recorder) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed && r.err == nil {
		r.flush()
	}
	r.closed = true
	return r.err
}

// reporting calls fn under the lock if the recording goes on, and reports its failure outside.
func (r *Recorder) reporting(fn func()) {
	report := func() {}
	defer func() { report() }()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed || r.err != nil {
		return
	}
	fn()
	if err, onError := r.err, r.onError; err != nil {
		report = func() { onError(err) }
	}
}

func (r *Recorder) encoder() *encoder {
	if r.enc == nil {
		r.enc = newEncoder(header{Start: r.start})
	}
	return r.enc
}

func (r *Recorder) flush() {
	if r.timer != nil {
		r.timer.Stop()
		r.timer = nil
	}
	if _, err := r.encoder().lines.WriteTo(r.out); err != nil {
		r.err = fmt.Errorf("trace: writing: %w", err)
	}
}

func mustHave(present bool, call, what string) {
	if !present {
		panic("trace: " + call + " with a nil " + what)
	}
}
