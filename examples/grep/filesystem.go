package main

import (
	"io"
	"io/fs"
	"os"
	"regexp"
	"strconv"
	"strings"
)

// A fileSystem is what the search reads. Tests give it one in memory.
type fileSystem interface {
	fs.StatFS
	fs.ReadDirFS
}

// disk takes any path that the shell would, which os.DirFS does not.
type disk struct{}

func (disk) Open(path string) (fs.File, error)          { return os.Open(path) }
func (disk) Stat(path string) (fs.FileInfo, error)      { return os.Stat(path) }
func (disk) ReadDir(path string) ([]fs.DirEntry, error) { return os.ReadDir(path) }

// safe keeps what is in files, and their names, from acting on a terminal.
func safe(f *os.File) io.Writer {
	if info, err := f.Stat(); err == nil && info.Mode()&fs.ModeCharDevice != 0 {
		return terminal{f}
	}
	return f
}

type terminal struct{ io.Writer }

// control matches control characters but tab and newline, and invalid bytes.
var control = regexp.MustCompile(`[\x00-\x08\x0b-\x1f\x7f-\x9f\x{fffd}]`)

func (t terminal) Write(text []byte) (int, error) {
	escaped := control.ReplaceAllStringFunc(strings.ReplaceAll(string(text), "\r\n", "\n"), func(c string) string {
		return strings.Trim(strconv.Quote(c), `"`)
	})
	if _, err := io.WriteString(t.Writer, escaped); err != nil {
		return 0, err
	}
	return len(text), nil
}
