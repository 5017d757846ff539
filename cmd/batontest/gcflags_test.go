package main

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/gohooks"
)

// compileLine returns the command that compiles a package, from the output of go test -n -a.
func compileLine(t *testing.T, script, pkg string) string {
	t.Helper()
	for line := range strings.Lines(script) {
		if strings.Contains(line, "/compile ") && strings.Contains(line, " -p "+pkg+" ") {
			return line
		}
	}
	require.Fail(t, "no command compiles "+pkg)
	return ""
}

func TestGCFlagsOfTheUserReachTheSamePackagesAsInGoTest(t *testing.T) {
	const library = batonModule + "/sched"
	packages := []string{"example.com/m", "example.com/m_test", library, "sync/atomic", "sync", "io", "io/fs"}
	cases := []struct {
		name, goflags string
		args          []string
		flagged       []string // the packages that are compiled with the user's -B
	}{
		{name: "none"},
		{name: "no pattern", args: []string{"-gcflags", "-B"}, flagged: packages[:2]},
		{name: "all", args: []string{"-gcflags=all=-B"}, flagged: packages},
		{name: "std", args: []string{"-gcflags=std=-B"}, flagged: packages[3:]},
		{name: "relative", args: []string{"-gcflags=./...=-B"}, flagged: packages[:2]},
		{name: "wildcard in std", args: []string{"-gcflags=sync/...=-B"}, flagged: packages[3:5]},
		{name: "GOFLAGS", goflags: "'-gcflags=...=-B -e'", flagged: packages},
		{name: "the last wins", goflags: "-gcflags=all=-B", args: []string{"-gcflags=", "-gcflags=io/fs="}, flagged: packages[2:6]},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			// In Go 1.27, the user's pattern "std" misses the packages that only tests import.
			enterModule(t, map[string]string{"m.go": "package m\n\nimport _ \"io/fs\"\n"})
			t.Setenv("GOFLAGS", c.goflags)
			result := runCommand(append([]string{"-n", "-a", "-vet=off"}, c.args...)...)
			require.Zero(t, result.status, result.stderr)

			var flagged, withoutIntrinsics []string
			for _, pkg := range packages {
				line := compileLine(t, result.stderr, pkg)
				if strings.Contains(line, " -B ") {
					flagged = append(flagged, pkg)
				}
				if strings.Contains(line, gohooks.NoIntrinsics) {
					withoutIntrinsics = append(withoutIntrinsics, pkg)
				}
			}
			assert.Equal(t, c.flagged, flagged)
			assert.Equal(t, packages[:4], withoutIntrinsics)
			assert.NotContains(t, compileLine(t, result.stderr, "testing"), gohooks.NoIntrinsics)
		})
	}
}

func TestPatternMatchesImportPaths(t *testing.T) {
	cases := []struct {
		pattern, path string
		want          bool
	}{
		{"net", "net", true},
		{"net", "net/http", false},
		{"net/...", "net", true},
		{"net/...", "net/http", true},
		{"net/...", "network", false},
		{"...http", "net/http", true},
		{"...", "vendor/golang.org/x/net/idna", false},
		{"vendor/...", "vendor/golang.org/x/net/idna", true},
		{"./...", "net", false},
		{"(\xff", "net", false},
	}
	for _, c := range cases {
		t.Run(c.pattern+" "+c.path, func(t *testing.T) {
			assert.Equal(t, c.want, len(matchPaths(c.pattern, []string{c.path})) == 1)
		})
	}
}

func TestPatternsForUsesAWildcardOnlyWhereItMatchesNothingElse(t *testing.T) {
	paths := importPaths{
		standard: []string{"database/sql", "io"},
		others:   []string{"a.com/x", "a.com/y", "app", "app/sub", "b.org/x", "b.org/y", "database/mine"},
	}
	assert.Equal(t, []string{"a.com/...", "app/...", "b.org/...", "database/mine"}, paths.patternsFor(paths.others))
	assert.Equal(t, []string{"a.com/...", "b.org/x"}, paths.patternsFor([]string{"a.com/x", "a.com/y", "b.org/x"}))
}
