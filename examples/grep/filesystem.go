package main

import (
	"io/fs"
	"os"
)

// A fileSystem is what a search reads. The tests supply one in memory.
type fileSystem interface {
	fs.StatFS
	fs.ReadDirFS
}

// osFS is the real file system. Unlike os.DirFS, it accepts any path, absolute or relative.
type osFS struct{}

func (osFS) Open(path string) (fs.File, error)          { return os.Open(path) }
func (osFS) Stat(path string) (fs.FileInfo, error)      { return os.Stat(path) }
func (osFS) ReadDir(path string) ([]fs.DirEntry, error) { return os.ReadDir(path) }
