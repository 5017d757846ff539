package fuzz

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/baton/baton/internal/textfile"
)

const savedSuffix = ".txt"

var windowsDevice = regexp.MustCompile(`^(?i:con|prn|aux|nul|com\d|lpt\d)$`)

func shortHash(text string) string { return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(text))) }

// savedFolder returns where a test's failures are kept. Stored failures depend on it.
func savedFolder(test string) string {
	parts := []string{"testdata", "baton"}
	for part := range strings.SplitSeq(test, "/") {
		safe := strings.Map(func(r rune) rune {
			if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '-' || r == '_' {
				return r
			}
			return '_'
		}, part)
		if safe != part || len(safe) > 100 || safe == "" || windowsDevice.MatchString(safe) {
			safe = fmt.Sprintf("%.90s-%s", safe, shortHash(part))
		}
		parts = append(parts, safe)
	}
	return filepath.Join(parts...)
}

// save writes a failure's token, which carries the format's version, under some comments.
func save(test string, f *Failure) (path string, err error) {
	folder := savedFolder(test)
	path = filepath.Join(folder, shortHash(f.Token)+savedSuffix)
	text := fmt.Sprintf("# An order that failed this test, which fuzz.Explore runs first. Commit it, or delete it to forget it.\n%s\n", f.Token)
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return "", err
	}
	return path, os.WriteFile(path, []byte(text), 0o666)
}

func savedPaths(test string) (paths []string, err error) {
	folder := savedFolder(test)
	entries, err := os.ReadDir(folder)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	for _, entry := range entries {
		if name := entry.Name(); !entry.IsDir() && strings.HasSuffix(name, savedSuffix) && !strings.HasPrefix(name, ".") {
			paths = append(paths, filepath.Join(folder, name))
		}
	}
	return paths, err
}

func load(path string) (token, error) {
	file, err := os.Open(path)
	if err != nil {
		return token{}, err
	}
	defer file.Close() //nolint:errcheck // it is only read
	text, err := io.ReadAll(textfile.NewReader(file))
	if err != nil {
		return token{}, err
	}
	lines := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\r' || r == '\n' })
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "#") })
	return parseToken(strings.Join(lines, ""))
}
