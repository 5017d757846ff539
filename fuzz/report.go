package fuzz

import (
	"bytes"
	"errors"
	"flag"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/trace"
)

// report fails a test with all that its author needs.
func (c *config) report(tb testing.TB, headline string, f *Failure, note string) {
	tb.Helper()
	text := "fuzz: " + headline + ": " + f.String() + "\n"
	if !errors.Is(f.Err, ErrNondeterministic) {
		text += "To replay it:\n  " + replayCommand(c.name, f.Token+"_"+c.call) + "\n"
	}
	if f.trace != "" {
		switch path, err := writeArtifacts(tb, f); {
		case err != nil:
			note += "The timeline could not be written: " + err.Error() + "\n"
		case isSet("test.artifacts"):
			note += "The timeline is " + path + "\n"
		default:
			note += "With -artifacts, as in that command, go test keeps the trace and its timeline.\n"
		}
	}
	tb.Errorf("%s", strings.TrimSpace(text+sanitize.Block(note)))
}

func isSet(name string) bool {
	f := flag.Lookup(name)
	return f != nil && f.Value.String() == "true"
}

func writeArtifacts(tb testing.TB, f *Failure) (timeline string, err error) {
	recorded, err := trace.Read(strings.NewReader(f.trace))
	if err != nil {
		return "", err
	}
	var page bytes.Buffer
	base := filepath.Join(tb.ArtifactDir(), "failure-"+shortHash(f.Token))
	return base + ".html", errors.Join(
		recorded.WriteHTML(&page, tb.Name()),
		os.WriteFile(base+".jsonl", []byte(f.trace), 0o666),
		os.WriteFile(base+".html", page.Bytes(), 0o666),
	)
}

// replayCommand repeats the build tags and the test's own flags, on which the scenario may depend.
func replayCommand(test, token string) string {
	var levels []string
	for level := range strings.SplitSeq(test, "/") {
		levels = append(levels, "^"+regexp.QuoteMeta(level)+"$")
	}
	words := []string{"go", "test", "."}
	if build, ok := debug.ReadBuildInfo(); ok {
		if pkg, ok := strings.CutSuffix(build.Path, ".test"); ok && pkg != "command-line-arguments" {
			words[2] = pkg
		}
		for _, setting := range build.Settings {
			if setting.Key == "-tags" {
				words = append(words, "-tags="+setting.Value)
			}
		}
	}
	if words = append(words, "-run"); strings.HasPrefix(test, "Benchmark") {
		words = append(words, "^$", "-benchtime=1x", "-bench")
	}
	words = append(words, strings.Join(levels, "/"), "-artifacts")
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			words = append(words, "-"+f.Name+"="+f.Value.String())
		}
	})
	for i, word := range words {
		words[i] = quote(word)
	}
	if runtime.GOOS == "windows" {
		return "$env:" + replayVariable + "='" + token + "'; " + strings.Join(words, " ") + "; $env:" + replayVariable + "=''"
	}
	return replayVariable + "=" + token + " " + strings.Join(words, " ")
}

var plainWord = regexp.MustCompile(`^[\w./=-]+$`)

// quote makes a word safe for sh or, on Windows, PowerShell.
func quote(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	escaped := `'\''`
	if runtime.GOOS == "windows" {
		escaped = "''"
	}
	return "'" + strings.ReplaceAll(sanitize.Block(word), "'", escaped) + "'"
}
