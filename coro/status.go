package coro

import "strconv"

// Status is the state of a coroutine or a fiber.
type Status int

const (
	// Suspended means not yet started, or paused in yield.
	Suspended Status = iota
	// Running means executing, or waiting for a coroutine that it resumed.
	Running
	// Dead means that the function has ended, or was closed before it started.
	Dead
)

// String returns the name of the status's constant.
func (s Status) String() string {
	switch s {
	case Suspended:
		return "Suspended"
	case Running:
		return "Running"
	case Dead:
		return "Dead"
	}
	return "Status(" + strconv.Itoa(int(s)) + ")"
}
