package main

import (
	"errors"
	"os"
	"syscall"
	"time"

	"github.com/baton/baton/sched"
)

// editorPollInterval is how often the server looks for the editor's process.
const editorPollInterval = time.Second

var errEditorEnded = errors.New("the editor's process ended without a shutdown request")

// watchEditor ends the server when the editor's process has ended. The input does not always end
// with the editor, because another process may have inherited the pipe.
func (s *server) watchEditor(t *sched.Task) error {
	if !s.config.editorIsRunning() {
		// A server in a container cannot see its editor's process, and must not exit because of
		// that.
		return nil
	}
	for s.config.editorIsRunning() {
		if err := t.Sleep(editorPollInterval); err != nil {
			return err
		}
	}
	if s.phase == phaseShutDown {
		s.exit()
	} else {
		s.fail(errEditorEnded)
	}
	return nil
}

// processExists reports whether there is a process with the given ID. It does not block.
func processExists(pid int) bool {
	process, err := os.FindProcess(pid)
	if err != nil {
		return false
	}
	defer process.Release() //nolint:errcheck // Nothing can be done about a failure here.

	// Signal 0 only checks for the process. Any other error, such as a lack of
	// permission, means that it is there.
	err = process.Signal(syscall.Signal(0))
	return !errors.Is(err, os.ErrProcessDone)
}
