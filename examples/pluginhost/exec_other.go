//go:build !unix

package main

import "os/exec"

// useNewSession does nothing on this system, so the children of a killed program keep running.
func useNewSession(*exec.Cmd) {}
