package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const byteOrderMark = "\uFEFF"

// A file records where a buffer's text came from, and how to write it back in the same format. The
// functions that read and write files block, so tasks call them through sched.Offload.
type file struct {
	path    string // absolute, with symbolic links resolved
	content string // the text as it was read, with "\n" between lines
	bom     string // the byte order mark, or ""
	newline string // "\n" or "\r\n"
	stamp   fileStamp
}

// A fileStamp detects that another program has written a file. It is zero if the file is missing.
type fileStamp struct{ size, modTime int64 }

func stampOf(info fs.FileInfo) fileStamp {
	return fileStamp{size: info.Size(), modTime: info.ModTime().UnixNano()}
}

// readFile reads a text file. It treats a file that does not exist as empty.
func readFile(path string) (file, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return file{}, err
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	f := file{path: path, newline: "\n"}

	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return f, nil
	case err != nil:
		return file{}, err
	case !info.Mode().IsRegular():
		return file{}, fmt.Errorf("%s is not a regular file", path)
	}
	f.stamp = stampOf(info)

	data, err := os.ReadFile(path)
	if err != nil {
		return file{}, err
	}
	f.content = string(data)
	if strings.Contains(f.content, "\x00") {
		return file{}, fmt.Errorf("%s contains NUL bytes, so it is binary or UTF-16: convert it to UTF-8 first", path)
	}
	if rest, hasBOM := strings.CutPrefix(f.content, byteOrderMark); hasBOM {
		f.bom = byteOrderMark
		f.content = rest
	}
	// If the line endings are mixed, each "\r" stays in its line, where the user can see it.
	if n := strings.Count(f.content, "\r\n"); n > 0 && n == strings.Count(f.content, "\n") {
		f.newline = "\r\n"
		f.content = strings.ReplaceAll(f.content, "\r\n", "\n")
	}
	return f, nil
}

// A saveMode says what a save does if another program has changed the file.
type saveMode int

const (
	refuseIfChanged saveMode = iota
	overwriteIfChanged
)

// write replaces the file atomically, so that a crash leaves either the old text or the new. It
// returns the file's new stamp.
func (f file) write(lines []string, mode saveMode) (fileStamp, error) {
	old, err := statForWriting(f.path)
	if err != nil {
		return fileStamp{}, err
	}
	changedOnDisk := old.Size() > 0 && stampOf(old) != f.stamp
	if changedOnDisk && mode == refuseIfChanged {
		name := filepath.Base(f.path)
		return fileStamp{}, fmt.Errorf("%s has changed on disk: to save anyway, use the command overwrite", name)
	}

	// Resolve links again, because the path may be a link that had no target until now.
	target, err := filepath.EvalSymlinks(f.path)
	if err != nil {
		return fileStamp{}, err
	}
	temp, err := f.writeTemp(filepath.Dir(target), ".save-*", lines)
	if err != nil {
		return fileStamp{}, err
	}
	stamp, err := moveIntoPlace(temp, target, old.Mode())
	if err != nil {
		return fileStamp{}, errors.Join(err, os.Remove(temp))
	}
	return stamp, nil
}

// statForWriting is like os.Stat, but opens the file for writing first. So it fails for a read-only
// file, which a rename would replace regardless, and it creates a missing file with the usual mode.
func statForWriting(path string) (fs.FileInfo, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	info, err := f.Stat()
	return info, errors.Join(err, f.Close())
}

// moveIntoPlace gives the file temp a mode, renames it to target, and returns its stamp.
func moveIntoPlace(temp, target string, mode fs.FileMode) (fileStamp, error) {
	if err := os.Chmod(temp, mode); err != nil {
		return fileStamp{}, err
	}
	info, err := os.Stat(temp)
	if err != nil {
		return fileStamp{}, err
	}
	return stampOf(info), os.Rename(temp, target)
}

// writeRescueCopy writes lines to a new file next to f or, if that fails, in the directory for
// temporary files.
func (f file) writeRescueCopy(lines []string) (path string, err error) {
	path, err = f.writeTemp(filepath.Dir(f.path), filepath.Base(f.path)+".unsaved-*", lines)
	if err != nil {
		return f.writeTemp(os.TempDir(), "unsaved-*", lines)
	}
	return path, nil
}

// writeTemp writes lines, in f's format, to a new file that is named as by os.CreateTemp.
func (f file) writeTemp(dir, pattern string, lines []string) (path string, err error) {
	out, err := os.CreateTemp(dir, pattern)
	if err != nil {
		return "", err
	}
	_, err = out.WriteString(f.bom + strings.Join(lines, f.newline))
	err = errors.Join(err, out.Sync(), out.Close())
	if err != nil {
		return "", errors.Join(err, os.Remove(out.Name()))
	}
	return out.Name(), nil
}
