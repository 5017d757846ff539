package fuzz

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/trace"
)

// replayable reports whether the failure's token can be expected to fail again.
func (f *Failure) replayable() bool { return !errors.Is(f.Err, ErrNondeterministic) }

// saveAndReport saves a newly found failure, so that it runs first from now on, and reports it.
func (c *testCall) saveAndReport(tb testing.TB, headline string, f *Failure) {
	tb.Helper()
	var notes string
	if f.replayable() {
		if path, err := replay.Save(c.test, f.Token); err != nil {
			notes = fmt.Sprintf("It could not be saved: %v\n", err)
		} else {
			notes = "Saved as " + path + ", which runs first from now on.\n"
		}
	}
	c.reportFailure(tb, headline, f, notes)
}

// reportFailure fails the test with the failure's error and story, a command that replays it, and
// any lines of notes. It also writes the failure's artifacts.
func (c *testCall) reportFailure(tb testing.TB, headline string, f *Failure, notes string) {
	tb.Helper()
	text := "fuzz: " + headline + ": " + f.String() + "\n"
	if f.replayable() {
		text += "To replay it:\n  " + replayCommand(c.test, replay.WithCallID(f.Token, c.id)) + "\n"
	}
	if f.trace != "" {
		timeline, err := writeArtifacts(tb, f)
		switch {
		case err != nil:
			notes += "The timeline could not be written: " + err.Error() + "\n"
		case artifactsAreKept():
			notes += "The timeline is " + timeline + "\n"
		default:
			notes += "With -artifacts, as in that command, go test keeps the trace and its timeline.\n"
		}
	}
	tb.Errorf("%s", strings.TrimSpace(text+sanitize.Block(notes)))
}

// artifactsAreKept reports whether go test was given -artifacts.
func artifactsAreKept() bool {
	f := flag.Lookup("test.artifacts")
	return f != nil && f.Value.String() == "true"
}

// writeArtifacts writes the failure's trace and its timeline, and returns the timeline's path.
func writeArtifacts(tb testing.TB, f *Failure) (timeline string, err error) {
	recorded, err := trace.Read(strings.NewReader(f.trace))
	if err != nil {
		return "", err
	}
	base := filepath.Join(tb.ArtifactDir(), "failure-"+replay.ShortHash(f.Token))
	timeline = base + ".html"

	var page bytes.Buffer
	renderErr := recorded.WriteHTML(&page, tb.Name())
	traceErr := os.WriteFile(base+".jsonl", []byte(f.trace), 0o666)
	timelineErr := os.WriteFile(timeline, page.Bytes(), 0o666)
	return timeline, errors.Join(renderErr, traceErr, timelineErr)
}

// replayCommand returns a shell command that runs one test with replayVariable set to token.
func replayCommand(test, token string) string {
	words := goTestCommand(test)
	for i, word := range words {
		words[i] = shellQuote(word)
	}
	command := strings.Join(words, " ")
	if runtime.GOOS == "windows" {
		return fmt.Sprintf("$env:%[1]s='%[2]s'; %[3]s; $env:%[1]s=''", replayVariable, token, command)
	}
	return fmt.Sprintf("%s=%s %s", replayVariable, token, command)
}

// goTestCommand returns the words of a command that runs only the named test. It repeats the build
// tags and the test binary's own flags, on which the scenario may depend.
func goTestCommand(test string) []string {
	words := append([]string{"go", "test"}, packageAndTags()...)
	if strings.HasPrefix(test, "Benchmark") {
		words = append(words, "-run", "^$", "-benchtime=1x", "-bench", exactPattern(test))
	} else {
		words = append(words, "-run", exactPattern(test))
	}
	words = append(words, "-artifacts")
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			words = append(words, "-"+f.Name+"="+f.Value.String())
		}
	})
	return words
}

// packageAndTags returns the arguments of go test that build this test binary again.
func packageAndTags() []string {
	build, ok := debug.ReadBuildInfo()
	if !ok {
		return []string{"."}
	}
	pkg, isTest := strings.CutSuffix(build.Path, ".test")
	if !isTest || pkg == "command-line-arguments" {
		pkg = "."
	}
	args := []string{pkg}
	for _, setting := range build.Settings {
		if setting.Key == "-tags" {
			args = append(args, "-tags="+setting.Value)
		}
	}
	return args
}

// exactPattern returns the pattern for -run or -bench that matches only the named test.
func exactPattern(test string) string {
	var levels []string
	for level := range strings.SplitSeq(test, "/") {
		levels = append(levels, "^"+regexp.QuoteMeta(level)+"$")
	}
	return strings.Join(levels, "/")
}

var needsNoQuotes = regexp.MustCompile(`^[\w./=-]+$`)

// shellQuote makes a word safe for sh or, on Windows, for PowerShell.
func shellQuote(word string) string {
	if needsNoQuotes.MatchString(word) {
		return word
	}
	escapedQuote := `'\''`
	if runtime.GOOS == "windows" {
		escapedQuote = "''"
	}
	return "'" + strings.ReplaceAll(sanitize.Block(word), "'", escapedQuote) + "'"
}
