package fuzz_test

import (
	"go/build"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// The search must stay independent of the scheduler, so only runner may depend on it, and report,
// which prints its errors and traces.
func TestImportsReachSchedOnlyThroughRunnerAndReport(t *testing.T) {
	entries, err := os.ReadDir("internal")
	require.NoError(t, err)
	for _, entry := range entries {
		t.Run(entry.Name(), func(t *testing.T) {
			dependencies := map[string]bool{}
			addDependencies(t, dependencies, "fuzz/internal/"+entry.Name())
			isAllowed := entry.Name() == "runner" || entry.Name() == "report"
			assert.Equal(t, isAllowed, dependencies["sched"], "whether it depends on sched")
		})
	}
}

// addDependencies adds to the set every package of this module that pkg imports, directly or not.
// Packages are named by their paths within the module.
func addDependencies(t *testing.T, set map[string]bool, pkg string) {
	info, err := build.ImportDir(filepath.Join("..", pkg), 0)
	require.NoError(t, err)
	for _, path := range info.Imports {
		dependency, inModule := strings.CutPrefix(path, "github.com/baton/baton/")
		if inModule && !set[dependency] {
			set[dependency] = true
			addDependencies(t, set, dependency)
		}
	}
}
