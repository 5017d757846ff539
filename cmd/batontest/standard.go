package main

import (
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// hookedPackages returns the import paths of the packages that the hooks change or add, in order.
func hookedPackages(hooks map[string][]byte) []string {
	paths := map[string]bool{}
	for name := range hooks {
		paths[path.Dir(name)] = true
	}
	return slices.Sorted(maps.Keys(paths))
}

// standardPackages returns the import paths of the standard library and of hooked, in order. It
// reads the directories itself, which is several times as fast as go list.
func standardPackages(goroot string, hooked []string) ([]string, error) {
	paths := slices.Clone(hooked)
	err := fs.WalkDir(os.DirFS(filepath.Join(goroot, "src")), ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil {
			return err
		}
		if entry.IsDir() && (name == "cmd" || entry.Name() == "testdata" || strings.HasPrefix(entry.Name(), "_")) {
			return fs.SkipDir
		}
		if dir := path.Dir(name); dir != "." && strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go") {
			paths = append(paths, dir)
		}
		return nil
	})
	if err != nil {
		return nil, fmt.Errorf("reading the standard library in %s: %w", goroot, err)
	}
	slices.Sort(paths)
	return slices.Compact(paths), nil
}

// matchStandard returns those of paths that a package pattern matches, by the rules of
// "go help packages". Each path is that of a standard package.
func matchStandard(pattern string, paths []string) []string {
	if pattern == "all" || pattern == "std" {
		return paths
	}
	expression := regexp.QuoteMeta(strings.ToValidUTF8(pattern, "?"))
	if parent, ok := strings.CutSuffix(expression, `/\.\.\.`); ok {
		expression = parent + "(/.*)?"
	}
	matcher := regexp.MustCompile("^" + strings.ReplaceAll(expression, `\.\.\.`, ".*") + "$")

	var matches []string
	for _, name := range paths {
		// A wildcard does not reach into a vendor directory.
		reachable := !strings.HasPrefix(name, "vendor/") || strings.HasPrefix(pattern, "vendor/")
		if reachable && matcher.MatchString(name) {
			matches = append(matches, name)
		}
	}
	return matches
}
