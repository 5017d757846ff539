package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
)

// An overlay is the content of the file that go test's -overlay flag names.
type overlay struct {
	// Replace maps the path at which the build sees a file to the path that has its content.
	Replace map[string]string
}

// readUserOverlay returns the user's own overlay, or an empty one. Relative paths in it stay as
// they are, because go test resolves them against its directory, not against the overlay's.
func readUserOverlay(line *commandLine) (overlay, error) {
	result := overlay{Replace: map[string]string{}}
	file := line.value("overlay")
	if file == "" {
		return result, nil
	}
	if !filepath.IsAbs(file) {
		file = filepath.Join(line.value("C"), file)
	}
	text, err := os.ReadFile(file)
	if err != nil {
		return result, fmt.Errorf("reading the -overlay file: %w", err)
	}
	var user overlay
	if err := json.Unmarshal(text, &user); err != nil {
		return result, fmt.Errorf("reading the -overlay file %s: %w", file, err)
	}
	maps.Copy(result.Replace, user.Replace)
	return result, nil
}

// add makes the build see content at the path target.
func (o overlay) add(files cache, target string, content []byte) error {
	if _, ok := o.Replace[target]; ok {
		return fmt.Errorf("the -overlay file replaces %s, which batontest must replace too; remove that entry", target)
	}
	stored, err := files.storeFile(filepath.Base(target), content)
	if err != nil {
		return fmt.Errorf("cannot write to the cache directory or to a temporary one: %w", err)
	}
	o.Replace[target] = stored
	return nil
}

// addHooks adds the files of gohooks.Overlay to the standard library in goroot.
func (o overlay) addHooks(files cache, goroot string, hooks map[string][]byte) error {
	for _, name := range slices.Sorted(maps.Keys(hooks)) {
		target := filepath.Join(goroot, "src", filepath.FromSlash(name))
		if err := o.add(files, target, hooks[name]); err != nil {
			return err
		}
	}
	return nil
}

// addImports adds the import of the library to each package. It returns the package arguments for
// go test, which are patterns with one more name if they are a list of files.
func (o overlay) addImports(files cache, packages []listedPackage, patterns []string) ([]string, error) {
	args := slices.Clone(patterns)
	for _, pkg := range packages {
		name := pkg.importFileName()
		if err := o.add(files, filepath.Join(pkg.Dir, name), pkg.importFile()); err != nil {
			return nil, err
		}
		if pkg.ImportPath == filesPackage {
			// The go command wants the directory of each file to be spelled in the same way.
			dir, _ := filepath.Split(patterns[0])
			args = append(args, dir+name)
		}
	}
	return args, nil
}

func (o overlay) write(file string) error {
	text, err := json.Marshal(o)
	if err != nil {
		return err
	}
	return os.WriteFile(file, text, 0o666)
}

// checkCoverage refuses a -coverpkg that includes a package with hooks. Go's cover tool reads
// files from the disk and not from the overlay, so it would drop the hooks.
func checkCoverage(coverpkg string, hooks map[string][]byte) error {
	var hooked importPaths
	for _, name := range slices.Sorted(maps.Keys(hooks)) {
		hooked.standard = append(hooked.standard, path.Dir(name))
	}
	for pattern := range strings.SplitSeq(coverpkg, ",") {
		if matches := hooked.matchStandard(pattern); len(matches) > 0 {
			return fmt.Errorf("-coverpkg=%s includes %s, whose coverage Go cannot measure once batontest has added "+
				"its hooks; name only your own packages, as -coverpkg=./... does", coverpkg, matches[0])
		}
	}
	return nil
}
