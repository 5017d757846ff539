//go:build unix

package main

import (
	"os"
	"syscall"
)

// forwardedSignals are those that ask a program to end.
var forwardedSignals = []os.Signal{os.Interrupt, syscall.SIGQUIT, syscall.SIGTERM, syscall.SIGHUP}

// exitStatus returns the status that a shell would show for a process that has ended.
func exitStatus(state *os.ProcessState) int {
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal())
	}
	return state.ExitCode()
}
