//go:build !unix

package main

import "os"

// forwardedSignals are those that ask a program to end.
var forwardedSignals = []os.Signal{os.Interrupt}

// exitStatus returns the status of a process that has ended.
func exitStatus(state *os.ProcessState) int { return state.ExitCode() }
