//go:build !unix

package main

import "os/exec"

// isolate does nothing here, so a cancelled program's children live on.
func isolate(*exec.Cmd) {}
