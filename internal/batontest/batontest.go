// Package batontest holds what the batontest command and the test binaries that it builds tell
// each other. The command passes [Settings] in an environment variable, and each binary appends
// [Record] values to a file of its own, which the command reads for its progress and its summary.
//
// Both sides are always built from the same version of this package, so its formats may change.
package batontest

import (
	"encoding/json"
	"os"
	"sync"
)

// SettingsVariable is the environment variable that holds the [Settings], as JSON.
const SettingsVariable = "BATONTEST_SETTINGS"

// Settings say how a test binary is to search its tests.
type Settings struct {
	All   bool // the -all flag
	Leaks bool // the -leaks flag
	Runs  int  // the -runs flag, or 0 for the default budget

	// RecordDir is the directory in which each binary creates its file of records, which has one
	// JSON value on each line.
	RecordDir string

	// TempDir is for the binaries' temporary files. The command removes it at the end.
	TempDir string

	// Command is how a command that replays a failure begins: the words that start batontest, and
	// those of its flags on which a run may depend. It names no package and has no -run flag.
	Command []string
}

// Current returns the settings of this process, or nil if batontest did not start it.
//
// The first call removes them from the environment. A test may start its own binary again as a
// helper, and that process must run as usual.
var Current = sync.OnceValue(func() *Settings {
	text := os.Getenv(SettingsVariable)
	if text == "" {
		return nil
	}
	_ = os.Unsetenv(SettingsVariable) // The name is valid, so this cannot fail.
	settings := new(Settings)
	if err := json.Unmarshal([]byte(text), settings); err != nil {
		panic("batontest: " + SettingsVariable + " is invalid; leave it to the batontest command: " + err.Error())
	}
	return settings
})

// An Outcome is how far the search of one test or bubble has come.
type Outcome string

// Any number of Searching records may come before the one that has another outcome.
const (
	Searching   Outcome = "searching"
	Passed      Outcome = "passed"
	Failed      Outcome = "failed"
	NotSearched Outcome = "not searched" // It ran once, as usual.

	// Dropped is for what turns out to need no search, such as a skipped test. It is not counted.
	Dropped Outcome = "dropped"
)

// A Record reports on the search of one test or of one bubble, which is a call of synctest.Test.
// Its text comes from the user's code, and has not been sanitized.
type Record struct {
	Package string // the import path
	Test    string // the full name, with any subtests
	Bubble  int    // which of the test's bubbles it is, counting from 1, or 0 for the whole test

	Outcome Outcome
	Runs    int

	// ProcessPerRun is set if the test's globals carry over, so that each run had its own process.
	ProcessPerRun bool
	// OutOfTime is set if the runs were so slow that the search ended before its budget was spent.
	OutOfTime bool

	// These are set for NotSearched. Reason is a clause such as "it opens a real socket", and
	// Position is the "file:line" that shows it, with the file's full path.
	Reason   string
	Position string
}
