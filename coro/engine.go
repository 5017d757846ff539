package coro

import "strconv"

// An Engine is a way of switching between goroutines. Both engines behave alike. They differ in
// speed, and in what they require of goroutines that are locked to an OS thread.
type Engine int

const (
	// Handoff gives each coroutine a goroutine and a channel. It is the default
	// and is safe on any thread, but is slow to resume from a goroutine that is
	// locked to its thread.
	Handoff Engine = iota

	// Direct uses the runtime's own coroutine switch, through [iter.Pull]. It is
	// faster than Handoff, and far faster on a locked thread.
	//
	// The runtime ends the process with a fatal error, which cannot be recovered, if the thread
	// lock at a switch differs from the one under which the coroutine was made. So make, resume
	// and close coroutines either all from unlocked goroutines or all under one
	// [runtime.LockOSThread], and do not suspend between a LockOSThread and its unlock. A cgo
	// callback counts as a lock, and so does package initialization.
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
