package harness

import (
	"sync"
	"testing"

	"github.com/baton/baton/fuzz/goroutines/internal/driver"
	"github.com/baton/baton/internal/adopted"
	"github.com/baton/baton/internal/batontest"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

func init() {
	if !gohooks.Installed() {
		return
	}
	if c := connectToParent(); c != nil {
		gohooks.HandleTests(&handler{role: c})
	} else if settings := batontest.Current(); settings != nil {
		gohooks.HandleTests(&handler{role: newParent(settings)})
	}
}

// A role is what this process does with a subject: that of the parent, or that of a child.
type role interface {
	// handle returns false if the subject is still to be run as usual.
	handle(s *subject) (handled bool)
}

// A handler turns the calls of package testing into subjects. It is safe for concurrent use.
type handler struct {
	role role

	mu      sync.Mutex
	bubbles map[*testing.T]int // the calls of synctest.Test so far by each running test
}

var _ gohooks.TestHandler = (*handler)(nil)

func (h *handler) Test(t *testing.T, fn func(*testing.T)) func(*testing.T) {
	handled := h.role.handle(&subject{key: key{Test: t.Name()}, t: t, fn: fn})
	if handled {
		return func(*testing.T) {}
	}
	return fn
}

func (h *handler) Bubble(t *testing.T, fn func(*testing.T)) bool {
	if adopted.IsCaller() {
		driver.Unsupported(callsSynctest)
	}
	return h.role.handle(&subject{key: key{Test: t.Name(), Bubble: h.countBubble(t)}, t: t, fn: fn})
}

// callsSynctest is why a test that has bubbles is not searched as a whole.
const callsSynctest = "it calls synctest.Test"

func (h *handler) countBubble(t *testing.T) int {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.bubbles == nil {
		h.bubbles = map[*testing.T]int{}
	}
	h.bubbles[t]++
	if h.bubbles[t] == 1 {
		t.Cleanup(func() {
			h.mu.Lock()
			defer h.mu.Unlock()
			delete(h.bubbles, t)
		})
	}
	return h.bubbles[t]
}

// Logged and Failed are called on adopted goroutines. A goroutine of a scenario's own has no attempt.

func (h *handler) Logged(text string, isError bool) {
	driver.OnTask(func(t *sched.Task) {
		switch a := attemptOf(t); {
		case a == nil:
		case isError:
			a.message = text
		case a.run.HasNarration():
			a.run.Log(withoutPosition(text))
		}
	})
}

func (h *handler) Failed(test string) (inSearch bool) {
	driver.OnTask(func(t *sched.Task) {
		a := attemptOf(t)
		inSearch = a != nil
		switch {
		case a == nil:
		case a.message != "":
			a.fail(test, a.message)
		case !a.run.Stopped():
			a.fail(test, stacks.Here()+": the test was marked as failed")
		}
	})
	return inSearch
}
