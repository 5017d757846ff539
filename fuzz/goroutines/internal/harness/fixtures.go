package harness

import (
	"os"
	"path/filepath"
	"slices"
)

// A fixture is a file that a test or a TestMain makes in the package's directory, and removes when it
// has finished. A child makes it again under the same name, and if the child then removed it, the
// parent's tests would fail. So such a child exits before its cleanups, and leaves the removal to the
// parent. A child that has made files under other names must remove those itself.

// A fileList is what a package's directory and its testdata held at one moment.
type fileList struct {
	dir   string
	names map[string]bool
}

// notFixtures are made by a search or by go test.
var notFixtures = []string{"testdata", "_artifacts", filepath.Join("testdata", "baton")}

// listFiles lists the working directory.
func listFiles() fileList {
	dir, _ := os.Getwd() // If that fails, the names are relative.
	return fileList{dir: dir, names: namesIn(dir)}
}

// hasGrown reports whether there is now a file that is not in the list.
func (l fileList) hasGrown() bool {
	for name := range namesIn(l.dir) {
		if !l.names[name] && !slices.Contains(notFixtures, name) {
			return true
		}
	}
	return false
}

func namesIn(dir string) map[string]bool {
	names := map[string]bool{}
	for _, subdirectory := range []string{".", "testdata"} {
		entries, _ := os.ReadDir(filepath.Join(dir, subdirectory)) // Many packages have no testdata.
		for _, entry := range entries {
			names[filepath.Join(subdirectory, entry.Name())] = true
		}
	}
	return names
}
