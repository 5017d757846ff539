package main

import (
	"fmt"
	"io/fs"
	"strings"
	"testing/fstest"
)

// A fakeFS is an in-memory file system that counts its open files and can inject errors. Opening a
// file whose name ends in "secret" fails.
type fakeFS struct {
	files  fstest.MapFS
	onRead func(path string) error // called before each read; an error makes the read fail

	openNow     int
	maxOpen     int
	totalOpened int
}

func newFakeFS(contents map[string]string) *fakeFS {
	fsys := &fakeFS{files: fstest.MapFS{}, onRead: func(string) error { return nil }}
	for path, text := range contents {
		fsys.files[path] = &fstest.MapFile{Data: []byte(text)}
	}
	return fsys
}

// manyFiles returns a file system with n files in the directory "d". Each has three lines of "x".
func manyFiles(n int) *fakeFS {
	contents := map[string]string{}
	for i := range n {
		contents[fmt.Sprintf("d/%03d", i)] = "x\nx\nx\n"
	}
	return newFakeFS(contents)
}

func (fsys *fakeFS) Stat(path string) (fs.FileInfo, error)      { return fsys.files.Stat(path) }
func (fsys *fakeFS) ReadDir(path string) ([]fs.DirEntry, error) { return fsys.files.ReadDir(path) }

func (fsys *fakeFS) Open(path string) (fs.File, error) {
	if strings.HasSuffix(path, "secret") {
		return nil, &fs.PathError{Op: "open", Path: path, Err: fs.ErrPermission}
	}
	file, err := fsys.files.Open(path)
	fsys.openNow++
	fsys.totalOpened++
	fsys.maxOpen = max(fsys.maxOpen, fsys.openNow)
	return fakeFile{File: file, fsys: fsys, path: path}, err
}

type fakeFile struct {
	fs.File
	fsys *fakeFS
	path string
}

func (f fakeFile) Read(p []byte) (int, error) {
	if err := f.fsys.onRead(f.path); err != nil {
		return 0, err
	}
	return f.File.Read(p)
}

func (f fakeFile) Close() error {
	f.fsys.openNow--
	return f.File.Close()
}
