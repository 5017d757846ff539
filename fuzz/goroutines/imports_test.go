package goroutines_test

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
)

const module = "github.com/baton/baton"

// goList runs go list in the module's root, and returns the lines that are not empty.
func goList(t *testing.T, args ...string) []string {
	looptest.SkipOnWasm(t, "processes")
	list := exec.CommandContext(t.Context(), "go", append([]string{"list"}, args...)...)
	list.Dir = "../.."
	var problems strings.Builder
	list.Stderr = &problems
	output, err := list.Output()
	require.NoError(t, err, problems.String())
	return strings.FieldsFunc(string(output), func(r rune) bool { return r == '\n' })
}

func TestImportsReachTheHooksOnlyFromGoroutinesAndBatontest(t *testing.T) {
	var dependents []string
	for _, line := range goList(t, "-f", `{{.ImportPath}} {{join .Deps " "}}`, "./...") {
		packages := strings.Fields(line)
		if slices.Contains(packages[1:], module+"/internal/gohooks") {
			dependents = append(dependents, strings.TrimPrefix(packages[0], module+"/"))
		}
	}
	require.Contains(t, dependents, "fuzz/goroutines")
	for _, dependent := range dependents {
		assert.Regexp(t, `^(fuzz/goroutines|cmd/batontest)(/|$)`, dependent)
	}
}

// These packages are built with the user's versions of any module that they import.
func TestImportsIncludeNoOtherModuleButTheClock(t *testing.T) {
	modules := goList(t, "-deps", "-f", "{{with .Module}}{{.Path}}{{end}}", "./fuzz/goroutines/...", "./cmd/batontest")
	slices.Sort(modules)
	assert.Equal(t, []string{"github.com/benbjohnson/clock", module}, slices.Compact(modules))
}
