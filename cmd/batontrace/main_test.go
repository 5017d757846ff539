package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const samplePath = "../../trace/testdata/version1.jsonl"

// A result is all that one run of the command gives.
type result struct {
	status         int
	stdout, stderr string
}

// batontrace runs the command in this process.
func batontrace(stdin string, args ...string) result {
	var stdout, stderr strings.Builder
	status := run(args, strings.NewReader(stdin), &stdout, &stderr)
	return result{status: status, stdout: stdout.String(), stderr: stderr.String()}
}

func readFile(t *testing.T, path string) string {
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

func TestCommandsWriteTheirResults(t *testing.T) {
	for _, c := range []struct{ name, args, want string }{
		{"summary", "summary " + samplePath, "6 tasks: 3 succeeded, 2 failed"},
		{"summary of standard input", "summary -", "6 tasks: 3 succeeded, 2 failed"},
		{"diff", "diff " + samplePath + " -", "The traces have the same 146 events."},
		{"html", "html " + samplePath, "<h1>version1.jsonl</h1>"},
		{"chrome", "chrome " + samplePath, `"ts":170000.`},
		{"chrome by steps", "chrome " + samplePath + " -steps", `"ts":145.000`},
		{"help", "-h", "usage:"},
		{"help after a command", "html -h", "usage:"},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := batontrace(readFile(t, samplePath), strings.Fields(c.args)...)
			assert.Equal(t, 0, got.status)
			assert.Empty(t, got.stderr)
			assert.Contains(t, got.stdout, c.want)
		})
	}
}

func TestDiffOfATruncatedTraceWarnsAndDiffers(t *testing.T) {
	got := batontrace(readFile(t, samplePath)[:1000], "diff", samplePath, "-")
	assert.Equal(t, 1, got.status)
	assert.Contains(t, got.stdout, "+ (the trace ends)")
	assert.Regexp(t, `^batontrace: -: warning: line \d+ is cut off`, got.stderr)
}

func TestOutputFileSurvivesALaterFailure(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out")
	assert.Equal(t, result{}, batontrace("", "html", samplePath, "-o", path))
	assert.Equal(t, 2, batontrace("no trace", "html", "-o", path, "-").status)
	assert.Contains(t, readFile(t, path), "<!DOCTYPE html>")
}

func TestOutputNeverOverwritesTheTrace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "trace.jsonl")
	require.NoError(t, os.WriteFile(path, []byte(readFile(t, samplePath)), 0o666))
	assert.Contains(t, batontrace("", "html", "-o", path, path).stderr, "would overwrite the trace")
	assert.Equal(t, readFile(t, samplePath), readFile(t, path))
}

func TestErrorsAreExplained(t *testing.T) {
	for _, c := range []struct{ name, args, want string }{
		{"no command", "", "no command"},
		{"an unknown command", "show x", `unknown command "show"`},
		{"no trace", "summary", "summary takes one trace, not 0"},
		{"too few traces", "diff a", "diff takes two traces, not 1"},
		{"another command's flag", "html -steps x", "flag provided but not defined: -steps"},
		{"a file name that needs escaping", "summary \x1b[2J", `open \x1b[2J: `},
		{"a file that is not a trace", "summary main.go", "main.go: trace: line 1: not a trace"},
		{"a directory as the trace", "summary .", "trace: line 1: read ."},
		{"a directory as the output", "html -o . " + samplePath, "open ."},
	} {
		t.Run(c.name, func(t *testing.T) {
			got := batontrace("", strings.Fields(c.args)...)
			assert.Equal(t, 2, got.status)
			assert.Empty(t, got.stdout)
			assert.Contains(t, got.stderr, c.want)
		})
	}
}
