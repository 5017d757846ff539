package main

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// replayCommand returns how a command that replays a failure begins, given the words that start
// batontest. Flags from GOFLAGS are left out, since they apply again by themselves.
func replayCommand(start []string, line *commandLine) []string {
	words := slices.Clone(start)
	if line.all {
		words = append(words, "-all")
	}
	if line.leaks {
		words = append(words, "-leaks")
	}
	words = append(words, line.flagsWith(affectsRun)...)
	if line.value("coverprofile") != "" && !line.isOn("cover") {
		// The replay is built in the same way, but must not overwrite the profile.
		words = append(words, "-cover")
	}
	return words
}

// startWords returns the words that start batontest in the way that the user did. program is the
// name that this process was started with.
func startWords(program string, env goEnv, line *commandLine) []string {
	if !isBuiltByGo(program, env.GOCACHE) {
		return []string{program}
	}
	// A module may keep its tools in a go.mod file of their own.
	var flags []string
	if modfile := line.value("modfile"); modfile != "" && line.value("C") == "" {
		flags = []string{"-modfile=" + modfile}
	}
	// Nothing tells go tool from go run, but only a listed tool can be started by go tool. The list
	// is read in this process's directory, because that is where the user typed the command.
	tools, err := goCommand{path: "go"}.output("tool", flags...)
	if err == nil && strings.Contains(string(tools), commandPackage) {
		return slices.Concat([]string{"go", "tool"}, flags, []string{"batontest"})
	}
	return slices.Concat([]string{"go", "run"}, flags, []string{commandPackage})
}

// workExecutable matches the directory in which the go command links a program that it then runs.
var workExecutable = regexp.MustCompile(`/go-build\d+/b\d+/exe$`)

// isBuiltByGo reports whether go tool or go run built program, which then has no lasting path.
func isBuiltByGo(program, buildCache string) bool {
	if workExecutable.MatchString(filepath.ToSlash(filepath.Dir(program))) {
		return true
	}
	return isInside(buildCache, program)
}
