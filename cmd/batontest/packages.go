package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// filesPackage is the import path that the go command gives to a list of .go files.
const filesPackage = "command-line-arguments"

// A listedPackage is what go list prints. Only the fields that were asked for are set.
type listedPackage struct {
	ImportPath, Name, Dir     string
	Standard, DepOnly         bool
	ForTest                   string
	TestGoFiles, XTestGoFiles []string
	Error                     *listError
}

// listPackages returns the packages on the command line, and all that they and their tests import.
func listPackages(g goCommand, line *commandLine) ([]listedPackage, error) {
	const fields = "ImportPath,Name,Dir,Standard,DepOnly,ForTest,TestGoFiles,XTestGoFiles"
	flags := append(line.flagsWith(affectsLoading), "-deps", "-test", "-json="+fields)
	return goList[listedPackage](g, flags, line.packages...)
}

// importPathsOf returns the import paths of packages, each once and in order.
func importPathsOf(packages []listedPackage) importPaths {
	isStandard := map[string]bool{}
	for _, pkg := range packages {
		// A package that is compiled again for a test is listed as "path [tested.test]".
		path, _, _ := strings.Cut(pkg.ImportPath, " ")
		if pkg.Name != "" {
			isStandard[path] = pkg.Standard
		}
	}
	var paths importPaths
	for _, path := range slices.Sorted(maps.Keys(isStandard)) {
		if isStandard[path] {
			paths.standard = append(paths.standard, path)
		} else {
			paths.others = append(paths.others, path)
		}
	}
	return paths
}

// testedPackages returns those of packages that are on the command line and have test files. One
// that is too broken to have a name is left out, and go test reports it.
func testedPackages(packages []listedPackage, env goEnv) ([]listedPackage, error) {
	var tested []listedPackage
	for _, pkg := range packages {
		hasTests := len(pkg.TestGoFiles)+len(pkg.XTestGoFiles) > 0
		switch {
		case pkg.DepOnly || pkg.ForTest != "" || pkg.Name == "" || !hasTests:
			continue
		case pkg.Standard:
			return nil, fmt.Errorf("cannot search the tests of %s, because a package of the standard library "+
				"cannot import Baton; name only your own packages, as ./... does", pkg.ImportPath)
		case isInside(env.GOMODCACHE, pkg.Dir):
			return nil, fmt.Errorf("cannot search the tests of %s, because Go lets no file be added to a package "+
				"in the module cache; copy its module out of %s, and run batontest in the copy", pkg.ImportPath, env.GOMODCACHE)
		}
		tested = append(tested, pkg)
	}
	return tested, nil
}

// importFile returns the source of the file that links the library into the package's tests. It
// belongs to the external test package, where it cannot cause an import cycle.
func (p listedPackage) importFile() []byte {
	return fmt.Appendf(nil, "package %s_test\n\nimport _ %q\n", p.Name, libraryPackage)
}

// importFileName returns a name for the added file that no file of the user's has, whether on disk
// or in the user's own overlay.
func (p listedPackage) importFileName() string {
	for number := 1; ; number++ {
		name := "batontest_import" + strconv.Itoa(number) + "_test.go"
		_, err := os.Lstat(filepath.Join(p.Dir, name))
		taken := err == nil || slices.Contains(p.TestGoFiles, name) || slices.Contains(p.XTestGoFiles, name)
		if !taken {
			return name
		}
	}
}

// isInside reports whether path is dir or is below it. Like the go command, it compares only the
// names, and does not follow symbolic links.
func isInside(dir, path string) bool {
	relative, err := filepath.Rel(dir, path)
	return dir != "" && err == nil && filepath.IsLocal(relative)
}
