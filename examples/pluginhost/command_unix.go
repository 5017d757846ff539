//go:build unix

package main

import (
	"os/exec"
	"syscall"
)

// isolate keeps the program off the terminal, and has its children killed with it.
func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
