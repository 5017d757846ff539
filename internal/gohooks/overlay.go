package gohooks

import (
	_ "embed" // for go:embed
	"errors"
	"fmt"
	"go/version"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// releases are the releases of Go on which the hooks have been tested. Another release is refused
// even if the insertions fit it, since a new way to block or to synchronize would have no hook.
var releases = []string{"go1.26", "go1.27"}

var (
	//go:embed protocol.go
	protocolSource string
	//go:embed _std/runtime.go
	runtimeSource string
	//go:embed _std/testing.go
	testingSource string
)

// Overlay returns the files that add the hooks to the standard library in goroot, by their paths
// within its src directory. The version is as go env GOVERSION prints it. Overlay changes nothing
// on disk.
func Overlay(goroot, goVersion string) (map[string][]byte, error) {
	name, _, _ := strings.Cut(goVersion, " ") // Experiments are listed after the name.
	if !slices.Contains(releases, version.Lang(name)) {
		return nil, doesNotFit(goVersion, errors.New("they have not been tested on it"))
	}

	files := map[string][]byte{
		"runtime/baton.go":          []byte(runtimeSource),
		"runtime/baton_protocol.go": []byte(strings.Replace(protocolSource, "package gohooks", "package runtime", 1)),
		"testing/baton.go":          []byte(testingSource),
	}
	for _, file := range slices.Concat(insertions, atomicInsertions) {
		path, source, err := file.apply(goroot)
		if err != nil {
			return nil, doesNotFit(goVersion, err)
		}
		files[path] = []byte(source)
	}
	return files, nil
}

func doesNotFit(goVersion string, cause error) error {
	return fmt.Errorf("the hooks of this Baton do not fit %s: %w\n"+
		"Use an unmodified release of %s, for example with GOTOOLCHAIN=%s.0, "+
		"or get a newer Baton with go get -tool github.com/baton/baton/cmd/batontest@latest",
		goVersion, cause, strings.Join(releases, " or "), releases[len(releases)-1])
}

// apply returns the first of the files that the edits fit, with its changed source.
func (f fileInsertions) apply(goroot string) (path, source string, err error) {
	var problems []error
	for _, path := range f.paths {
		source, err := applyEdits(filepath.Join(goroot, "src", filepath.FromSlash(path)), f.edits)
		if err == nil {
			return path, source, nil
		}
		problems = append(problems, fmt.Errorf("%s: %w", path, err))
	}
	return "", "", errors.Join(problems...)
}

func applyEdits(file string, edits []edit) (string, error) {
	data, err := os.ReadFile(file)
	if err != nil {
		return "", err
	}
	source := strings.ReplaceAll(string(data), "\r\n", "\n")
	for _, change := range edits {
		source, err = change(source)
		if err != nil {
			return "", err
		}
	}
	return addImports(source), nil
}
