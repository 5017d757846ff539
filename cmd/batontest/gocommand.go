package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
)

// A goCommand says how to start the go command.
type goCommand struct {
	path string
	dir  string   // the -C flag, or ""
	env  []string // additions to the environment
}

// command returns the process for a subcommand such as "test".
func (g goCommand) command(subcommand string, args ...string) *exec.Cmd {
	words := []string{subcommand}
	if g.dir != "" {
		words = append(words, "-C", g.dir)
	}
	cmd := exec.Command(g.path, slices.Concat(words, args)...)
	cmd.Env = append(os.Environ(), g.env...)
	return cmd
}

// output runs a subcommand and returns its standard output. If it fails, the error is the go
// command's own message. Otherwise its warnings are dropped, because go test repeats them.
func (g goCommand) output(subcommand string, args ...string) ([]byte, error) {
	cmd := g.command(subcommand, args...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	output, err := cmd.Output()
	switch {
	case err == nil:
		return output, nil
	case errors.Is(err, exec.ErrNotFound):
		return nil, errors.New("cannot find the go command; add its directory to PATH")
	case stderr.Len() > 0:
		return nil, errors.New(strings.TrimSpace(stderr.String()))
	}
	return nil, fmt.Errorf("go %s: %w", subcommand, err)
}

// goEnv holds the variables of go env that batontest needs.
type goEnv struct {
	GOCACHE, GOFLAGS, GOMOD, GOMODCACHE, GOROOT, GOVERSION, GOWORK string
}

func (g goCommand) readEnv() (goEnv, error) {
	var env goEnv
	output, err := g.output("env", "-json", "GOCACHE", "GOFLAGS", "GOMOD", "GOMODCACHE", "GOROOT", "GOVERSION", "GOWORK")
	if err != nil {
		return env, err
	}
	if err := json.Unmarshal(output, &env); err != nil {
		return env, fmt.Errorf("reading the output of go env: %w", err)
	}
	return env, nil
}

// A listError is a problem that go list found with one package or module.
type listError struct{ Err string }

// goList runs go list with flags, one of which must be -json, and decodes each value it prints.
func goList[T listedPackage | listedModule](g goCommand, flags []string, patterns ...string) ([]T, error) {
	output, err := g.output("list", slices.Concat([]string{"-e"}, flags, []string{"--"}, patterns)...)
	if err != nil {
		return nil, err
	}
	var values []T
	decoder := json.NewDecoder(bytes.NewReader(output))
	for {
		var value T
		err := decoder.Decode(&value)
		if errors.Is(err, io.EOF) {
			return values, nil
		}
		if err != nil {
			return nil, fmt.Errorf("reading the output of go list: %w", err)
		}
		values = append(values, value)
	}
}
