package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"time"

	"github.com/baton/baton/internal/batontest"
)

// test runs go test, and returns its exit status and what its binaries recorded.
func (c *command) test(line *commandLine) (int, *searchLog, error) {
	b, err := planBuild(line)
	if err != nil {
		return 0, nil, err
	}
	tempDir, err := makeTempDir()
	if err != nil {
		return 0, nil, fmt.Errorf("cannot make a temporary directory: %w", err)
	}
	defer func() { _ = os.RemoveAll(tempDir) }()
	cmd, err := b.prepare(tempDir)
	if err != nil {
		return 0, nil, err
	}

	searches := &searchLog{dir: filepath.Join(tempDir, "records")}
	if err := os.Mkdir(searches.dir, 0o777); err != nil {
		return 0, nil, err
	}
	settings, err := json.Marshal(batontest.Settings{
		All:       line.all,
		Leaks:     line.leaks,
		Runs:      line.runs,
		RecordDir: searches.dir,
		TempDir:   tempDir,
		Command:   replayCommand(startWords(os.Args[0], b.env, line), line),
	})
	if err != nil {
		return 0, nil, err
	}
	cmd.Env = append(cmd.Env, batontest.SettingsVariable+"="+string(settings))

	status, err := c.runProcess(cmd, func() {
		if line.runsTests() {
			_ = searches.update() // The last update reports an error that lasts.
			c.printMessage(searches.progress())
		}
	})
	if err != nil {
		return 0, nil, err
	}
	if err := searches.update(); err != nil {
		c.printMessage("the summary is incomplete: " + err.Error())
	}
	return status, searches, nil
}

// makeTempDir returns an absolute path, because each test binary runs in a directory of its own.
func makeTempDir() (string, error) {
	parent, err := filepath.Abs(cmp.Or(os.Getenv("GOTMPDIR"), os.TempDir()))
	if err != nil {
		return "", err
	}
	return os.MkdirTemp(parent, "batontest-")
}

// runProcess runs cmd on the command's own input and output, and returns its exit status. Until it
// ends, signals are passed on to it, and showProgress is called at each interval.
func (c *command) runProcess(cmd *exec.Cmd, showProgress func()) (int, error) {
	signals := make(chan os.Signal, len(forwardedSignals))
	for _, sig := range forwardedSignals {
		// An ignored signal, as under nohup, stays ignored in cmd only if it has no handler here.
		if !signal.Ignored(sig) {
			signal.Notify(signals, sig)
		}
	}
	defer signal.Stop(signals)

	cmd.Stdin = c.stdin
	cmd.Stdout = c.stdout
	cmd.Stderr = c.stderr
	if err := cmd.Start(); err != nil {
		return 0, fmt.Errorf("cannot start go test: %w", err)
	}
	ended := make(chan error, 1)
	go func() { ended <- cmd.Wait() }()

	ticker := time.NewTicker(c.progressInterval)
	defer ticker.Stop()
	for {
		select {
		case sig := <-signals:
			// This fails on Windows, where the console has already told every process.
			_ = cmd.Process.Signal(sig)
		case <-ticker.C:
			showProgress()
		case err := <-ended:
			if cmd.ProcessState == nil {
				return 0, fmt.Errorf("waiting for go test: %w", err)
			}
			return exitStatus(cmd.ProcessState), nil
		}
	}
}
