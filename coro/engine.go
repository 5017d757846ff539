package coro

import "strconv"

// An Engine is a way of switching between goroutines. Both engines behave
// alike, and differ in cost and in what they ask of OS threads.
type Engine int

const (
	// Handoff gives each coroutine a goroutine and a channel. It is the default
	// and is safe on any thread, but is slow to resume from a goroutine that is
	// locked to its thread.
	Handoff Engine = iota

	// Direct uses the runtime's own coroutine switch, through [iter.Pull]. It is
	// faster than Handoff, and far faster on a locked thread.
	//
	// The runtime kills the process, past any recover, if a switch happens in
	// another thread-lock state than the coroutine was made in. So make, resume
	// and close coroutines either all from unlocked goroutines or all under one
	// [runtime.LockOSThread], and do not suspend between a LockOSThread and its
	// unlock. A cgo callback counts as a lock, and so does package initialization.
	Direct
)

// String returns the name of the engine's constant.
func (e Engine) String() string {
	switch e {
	case Handoff:
		return "Handoff"
	case Direct:
		return "Direct"
	}
	return "Engine(" + strconv.Itoa(int(e)) + ")"
}
