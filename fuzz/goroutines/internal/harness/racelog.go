package harness

import (
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/baton/baton/fuzz/goroutines/internal/driver"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/stacks"
)

var errRace = errors.New("data race")

// raceOptions returns the GORACE of a child. The detector must report a race every time that a run
// makes it, or it could not be shrunk, and must write to a file, so that the report can be read.
func raceOptions(userOptions, logPath string) string {
	return fmt.Sprintf(`%s suppress_equal_stacks=0 suppress_equal_addresses=0 halt_on_error=0 `+
		`atexit_sleep_ms=0 log_path="%s"`, userOptions, logPath)
}

// A raceLog reads the race detector's reports in a child.
type raceLog struct {
	path   string
	offset int64 // how much of the file is about earlier runs
}

// openRaceLog returns nil if this binary has no race detector.
func openRaceLog(logPath string) *raceLog {
	if !driver.RaceEnabled {
		return nil
	}
	return &raceLog{path: fmt.Sprint(logPath, ".", os.Getpid())}
}

func (l *raceLog) skipToEnd() {
	if info, err := os.Stat(l.path); err == nil {
		l.offset = info.Size()
	}
}

func (l *raceLog) readNew() (string, error) {
	file, err := os.Open(l.path)
	if err != nil {
		return "", err
	}
	defer file.Close() //nolint:errcheck // The file is only read.
	const maxReportBytes = 1 << 20
	text, err := io.ReadAll(io.NewSectionReader(file, l.offset, maxReportBytes))
	return string(text), err
}

var (
	// access matches a paragraph about one of a race's two accesses. Its groups are the kind of access
	// and the stack.
	access = regexp.MustCompile(`(?m)^(\w[\w ]*) at 0x\w+ by .*:\n((?:  .*\n)*)`)
	// raceFrame matches one call in such a stack. Its groups are the function, the file and the line.
	raceFrame = regexp.MustCompile(`  (.*)\(\)\n +(.*):(\d+)`)
)

// describe returns the failure for the first race of the present run. Two races are the same if
// their accesses are at the same lines, in either order.
func (l *raceLog) describe() search.Failure {
	log, err := l.readNew()
	if err != nil {
		return search.Failure{Err: fmt.Errorf("%w, whose report could not be read: %w", errRace, err)}
	}
	var text strings.Builder
	var lines []string
	for _, groups := range access.FindAllStringSubmatch(log, 2) {
		fmt.Fprintf(&text, "\n  %s:", strings.ToLower(groups[1]))
		for _, call := range raceFrame.FindAllStringSubmatch(groups[2], -1) {
			frame := runtime.Frame{Function: call[1], File: call[2]}
			if !stacks.IsBatonOrRuntime(frame) && !strings.HasPrefix(frame.Function, "testing.") {
				fmt.Fprintf(&text, "\n    %s at %s:%s", call[1], call[2], call[3])
			}
		}
		lines = append(lines, userPosition(groups[2]))
	}
	slices.Sort(lines)
	return search.Failure{
		Err:       fmt.Errorf("%w%s", errRace, text.String()),
		Signature: search.Signature{Site: fmt.Sprint("race ", lines)},
	}
}
