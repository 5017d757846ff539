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

// A file is where a buffer's text came from, and how to write it back byte for byte.
type file struct {
	path    string // absolute, with links followed
	content string // as it was read, with "\n" between lines
	prefix  string // its byte-order mark
	newline string
	stamp   stamp
}

// A stamp changes when another program writes the file. It is zero if there is no file.
type stamp struct{ size, modified int64 }

func stampOf(info fs.FileInfo) stamp { return stamp{info.Size(), info.ModTime().UnixNano()} }

// readFile gives an empty file if there is none.
func readFile(path string) (file, error) {
	path, err := filepath.Abs(path)
	if target, linkErr := filepath.EvalSymlinks(path); linkErr == nil {
		path = target
	}
	f := file{path: path, newline: "\n"}
	if err != nil {
		return f, err
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return f, nil
	case err != nil:
		return f, err
	case !info.Mode().IsRegular():
		return f, fmt.Errorf("%s is not a regular file", path)
	}
	data, err := os.ReadFile(path)
	content := string(data)
	if strings.Contains(content, "\x00") {
		return f, fmt.Errorf("%s has zero bytes, so it is binary or UTF-16: convert it to UTF-8 first", path)
	}
	if rest, marked := strings.CutPrefix(content, byteOrderMark); marked {
		f.prefix, content = byteOrderMark, rest
	}
	// With mixed endings, each "\r" stays in its line, where the user can see it.
	if n := strings.Count(content, "\r\n"); n > 0 && n == strings.Count(content, "\n") {
		f.newline, content = "\r\n", strings.ReplaceAll(content, "\r\n", "\n")
	}
	f.content, f.stamp = content, stampOf(info)
	return f, err
}

// write replaces the file in one step, so that a crash leaves the old text or the new.
func (f file) write(lines []string, overwrite bool) (stamp, error) {
	// Opening it respects a file that is read-only, and gives a new one its usual mode.
	old, err := os.OpenFile(f.path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return stamp{}, err
	}
	info, err := old.Stat()
	if err = errors.Join(err, old.Close()); err != nil {
		return stamp{}, err
	}
	if info.Size() > 0 && stampOf(info) != f.stamp && !overwrite {
		return stamp{}, fmt.Errorf("%s has changed on disk: to save all the same, give the command overwrite", filepath.Base(f.path))
	}

	if f.path, err = filepath.EvalSymlinks(f.path); err != nil { // a link may have had no target until now
		return stamp{}, err
	}
	temp, err := f.writeNew(filepath.Dir(f.path), ".save-*", lines)
	if err != nil {
		return stamp{}, err
	}
	if err = os.Chmod(temp, info.Mode()); err == nil {
		info, err = os.Stat(temp)
	}
	if err == nil {
		err = os.Rename(temp, f.path)
	}
	if err != nil {
		return stamp{}, errors.Join(err, os.Remove(temp))
	}
	return stampOf(info), nil
}

// writeAside writes a new file beside f or, if that fails, among the temporary files.
func (f file) writeAside(lines []string) (path string, err error) {
	pattern := filepath.Base(f.path) + ".unsaved-*"
	if path, err = f.writeNew(filepath.Dir(f.path), pattern, lines); err != nil {
		return f.writeNew(os.TempDir(), "unsaved-*", lines)
	}
	return path, nil
}

func (f file) writeNew(dir, pattern string, lines []string) (path string, err error) {
	out, err := os.CreateTemp(dir, pattern)
	if err != nil {
		return "", err
	}
	_, err = out.WriteString(f.prefix + strings.Join(lines, f.newline))
	if err = errors.Join(err, out.Sync(), out.Close()); err != nil {
		return "", errors.Join(err, os.Remove(out.Name()))
	}
	return out.Name(), nil
}
