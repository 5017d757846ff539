//go:build unix

package main

import (
	"os/exec"
	"syscall"
)

// useNewSession makes the program run in its own session. It then has no access to the terminal,
// and cmd.Cancel kills its children along with it.
func useNewSession(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
}
