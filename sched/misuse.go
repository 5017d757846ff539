package sched

import "fmt"

// Misuse panics with the name of the call and the mend.

func mustBePositive(call string, n int) {
	if n < 1 {
		panic(fmt.Sprintf("sched: %s(%d): the limit must be at least 1", call, n))
	}
}

func mustHave(present bool, call, what string) {
	if !present {
		panic("sched: " + call + " with a nil " + what)
	}
}

func (t *Task) mustBeRunning(call string) {
	if t == nil || t.loop.running != t {
		panic(t.notRunning(call))
	}
}

func (t *Task) notRunning(call string) string {
	mustHave(t != nil, call, "task")
	return "sched: " + call + " with task " + t.String() + ", which is not the running one: " +
		"use the *Task given to the innermost task or scope function; " +
		"from a callback start a task with Go, and from another goroutine use Loop.Call"
}

func (t *Task) mustShareLoop(call string, other *Task) {
	if t.loop != other.loop {
		panic("sched: " + call + " with a handle of another loop: " +
			"pass its result across with OnDone and a Future, or with Loop.Call")
	}
}

func (l *Loop) mustBeOutside(call string) {
	if l.drive.active || l.running != nil {
		panic("sched: " + call + " while the loop is running: drive it from one goroutine, " +
			"outside its tasks and callbacks; a task waits with Await or Sleep, and stops with Cancel")
	}
}

func (t *Task) mustShareLine(line *list[waiter]) {
	if !line.empty() && line.head.item.strand.loop != t.loop {
		panic(crossedLoops(t.strand.op))
	}
}

//go:noinline // see runStrand
func crossedLoops(op string) string {
	return "sched: " + op + " on something that a task of another loop waits for: " +
		"give each loop its own, and connect loops with a Future or Loop.Post"
}
