package batontestsuite

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/gohooks"
)

// TestHooksPassVet checks the files in gohooks/_std, which no linter sees in their own directory.
func TestHooksPassVet(t *testing.T) {
	skipIfShort(t)
	t.Parallel()
	goroot := printedBy(t, "go env GOROOT")
	files, err := gohooks.Overlay(goroot, printedBy(t, "go env GOVERSION"))
	require.NoError(t, err)

	// Go refuses an overlay for a toolchain that is in the module cache, unless it has another path.
	dir := t.TempDir()
	if strings.HasPrefix(goroot, printedBy(t, "go env GOMODCACHE")) {
		link := filepath.Join(dir, "goroot")
		require.NoError(t, os.Symlink(goroot, link))
		goroot = link
	}

	replace := map[string]string{}
	for name, source := range files {
		path := filepath.Join(dir, "src", name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
		require.NoError(t, os.WriteFile(path, source, 0o666))
		replace[filepath.Join(goroot, "src", name)] = path
	}
	// Go's own tests of the two packages would only add to the time.
	for _, pkg := range []string{"runtime", "testing"} {
		tests, err := filepath.Glob(filepath.Join(goroot, "src", pkg, "*_test.go"))
		require.NoError(t, err)
		for _, test := range tests {
			replace[test] = ""
		}
	}
	overlay, err := json.Marshal(map[string]map[string]string{"Replace": replace})
	require.NoError(t, err)
	overlayFile := filepath.Join(dir, "overlay.json")
	require.NoError(t, os.WriteFile(overlayFile, overlay, 0o666))

	const command = "GOROOT=%[1]q GOTOOLCHAIN=local %[1]q/bin/go vet -overlay=%q runtime testing"
	assert.Equal(t, result{}, shell(t, fmt.Sprintf(command, goroot, overlayFile)))
}
