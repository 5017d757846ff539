package report

import (
	"cmp"
	"flag"
	"fmt"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/baton/baton/fuzz/internal/environment"
	"github.com/baton/baton/internal/batontest"
	"github.com/baton/baton/internal/sanitize"
)

// replayCommand returns a shell command that runs one test with BATON_REPLAY set to token.
func (c *Call) replayCommand(token string) string {
	words := c.testCommand()
	for i, word := range words {
		words[i] = shellQuote(word)
	}
	command := strings.Join(words, " ")
	if runtime.GOOS == "windows" {
		return fmt.Sprintf("$env:%[1]s='%[2]s'; %[3]s; $env:%[1]s=''", environment.ReplayVariable, token, command)
	}
	return fmt.Sprintf("%s=%s %s", environment.ReplayVariable, token, command)
}

// testCommand returns the words of a command that runs only this test. It repeats the build tags
// and the test binary's own flags, on which the scenario may depend.
func (c *Call) testCommand() []string {
	pkg, tags := buildArguments()
	words := append([]string{"go", "test", pkg}, tags...)
	if settings := batontest.Current(); settings != nil {
		words = append(slices.Clone(settings.Command), pkg)
		if cpu := flag.Lookup("test.cpu"); cpu != nil && cpu.Value.String() != "" {
			words = append(words, fmt.Sprint("-cpu=", runtime.GOMAXPROCS(0)))
		}
	}
	pattern := cmp.Or(c.Pattern, ExactPattern(c.Test))
	if strings.HasPrefix(c.Test, "Benchmark") {
		words = append(words, "-run", "^$", "-benchtime=1x", "-bench", pattern)
	} else {
		words = append(words, "-run", pattern)
	}
	words = append(words, "-artifacts")
	own := ownFlags()
	if batontest.Current() != nil && len(own)+flag.NArg() > 0 {
		// Batontest would otherwise take a flag such as -runs for its own.
		own = slices.Concat([]string{"-args"}, own, flag.Args())
	}
	return append(words, own...)
}

// ownFlags returns the flags that this binary was given, other than those of package testing.
func ownFlags() []string {
	var words []string
	flag.Visit(func(f *flag.Flag) {
		if !strings.HasPrefix(f.Name, "test.") {
			words = append(words, "-"+f.Name+"="+f.Value.String())
		}
	})
	return words
}

// Package returns the import path of the package under test, or "." if that is not known.
func Package() string {
	pkg, _ := buildArguments()
	return pkg
}

// buildArguments returns the arguments of go test that build this test binary again.
func buildArguments() (pkg string, flags []string) {
	build, ok := debug.ReadBuildInfo()
	if !ok {
		return ".", nil
	}
	pkg, isTest := strings.CutSuffix(build.Path, ".test")
	if !isTest || pkg == "command-line-arguments" {
		pkg = "."
	}
	for _, setting := range build.Settings {
		if setting.Key == "-tags" {
			flags = append(flags, "-tags="+setting.Value)
		}
	}
	return pkg, flags
}

// ExactPattern returns the pattern for -run or -bench that matches only the named test.
func ExactPattern(test string) string {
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
