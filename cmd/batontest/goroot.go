package main

import (
	"fmt"
	"os"
	"path/filepath"
)

// relocateGOROOT returns another path for a toolchain that is in the module cache, where the go
// command refuses an overlay. The path is a link that symlink makes or, if the system refuses that,
// as Windows may, a copy.
func relocateGOROOT(files cache, goroot string, symlink func(target, link string) error) (string, error) {
	// A directory of the module cache never changes, so its path stands for its content.
	path, err := files.ensure([]byte(goroot), "goroot", func(path string) error {
		if isGOROOT(path) {
			return nil
		}
		err := symlink(goroot, path)
		if err != nil && !isGOROOT(path) {
			err = copyTree(goroot, path)
		}
		if isGOROOT(path) {
			return nil // Another command may have been the one to make it.
		}
		return err
	})
	if err != nil {
		return "", fmt.Errorf("cannot link to or copy the Go toolchain in %s: %w\n"+
			"Make the cache directory writable, or install that version of Go outside the module cache", goroot, err)
	}
	return path, nil
}

func isGOROOT(path string) bool {
	_, err := os.Stat(filepath.Join(path, "src", "runtime"))
	return err == nil
}

// copyTree copies a directory under another name and then renames it, so that an interrupted copy
// is never taken for a whole one.
func copyTree(from, to string) error {
	partial, err := os.MkdirTemp(filepath.Dir(to), "partial-")
	if err != nil {
		return err
	}
	err = os.CopyFS(partial, os.DirFS(from))
	if err == nil {
		err = os.Rename(partial, to)
	}
	if err != nil {
		_ = os.RemoveAll(partial)
	}
	return err
}

// withGOROOT returns a go command that uses the toolchain in goroot and switches to no other.
func (g goCommand) withGOROOT(goroot string) goCommand {
	return goCommand{
		path: filepath.Join(goroot, "bin", "go"),
		dir:  g.dir,
		env:  []string{"GOROOT=" + goroot, "GOTOOLCHAIN=local"},
	}
}
