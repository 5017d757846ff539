package main

import (
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestCacheGivesConcurrentWritersOneWholeFile(t *testing.T) {
	files := cache{dirs: []string{t.TempDir()}}
	content := []byte(strings.Repeat("package a\n", 10_000))
	paths := make([]string, 8)
	var writers sync.WaitGroup
	for i := range paths {
		writers.Go(func() {
			path, err := files.storeFile("a.go", content)
			assert.NoError(t, err)
			assert.True(t, hasContent(path, content))
			paths[i] = path
		})
	}
	writers.Wait()
	for _, path := range paths {
		assert.Equal(t, paths[0], path)
	}
	entries, err := os.ReadDir(filepath.Dir(paths[0]))
	require.NoError(t, err)
	assert.Len(t, entries, 1)

	other, err := files.storeFile("a.go", []byte("package b\n"))
	require.NoError(t, err)
	assert.NotEqual(t, paths[0], other)
}

func TestCacheRepairsADamagedFile(t *testing.T) {
	files := cache{dirs: []string{t.TempDir()}}
	path, err := files.storeFile("a.go", []byte("package a\n"))
	require.NoError(t, err)
	require.NoError(t, os.Truncate(path, 3))

	path, err = files.storeFile("a.go", []byte("package a\n"))
	require.NoError(t, err)
	assert.Equal(t, "package a\n", readFile(t, path))
}

func TestCacheFallsBackToTheNextDirectory(t *testing.T) {
	dir := t.TempDir()
	writeFiles(t, dir, map[string]string{"file": ""})
	fallback := filepath.Join(dir, "fallback")
	path, err := cache{dirs: []string{filepath.Join(dir, "file"), fallback}}.storeFile("a.go", []byte("package a\n"))
	require.NoError(t, err)
	assert.True(t, isInside(fallback, path), path)
}

func TestRelocateGOROOTLinksOrCopiesOnce(t *testing.T) {
	refuse := func(string, string) error { return errors.New("no privilege") }
	cases := []struct {
		name    string
		symlink func(target, link string) error
		want    os.FileMode
	}{
		{"link", os.Symlink, os.ModeSymlink},
		{"copy", refuse, os.ModeDir},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if c.want == os.ModeSymlink && runtime.GOOS == "windows" {
				t.Skip("symbolic links need a privilege")
			}
			goroot := t.TempDir()
			writeFiles(t, goroot, map[string]string{"src/runtime/a.go": "package runtime\n"})
			files := cache{dirs: []string{t.TempDir()}}

			path, err := relocateGOROOT(files, goroot, c.symlink)
			require.NoError(t, err)
			info, err := os.Lstat(path)
			require.NoError(t, err)
			assert.Equal(t, c.want, info.Mode().Type())
			assert.Equal(t, "package runtime\n", readFile(t, filepath.Join(path, "src", "runtime", "a.go")))

			again, err := relocateGOROOT(files, goroot, func(string, string) error {
				t.Error("the toolchain was relocated again")
				return nil
			})
			require.NoError(t, err)
			assert.Equal(t, path, again)
		})
	}
}
