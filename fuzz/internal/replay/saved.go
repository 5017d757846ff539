package replay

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

const (
	savedSuffix = ".txt"
	savedHeader = "# An order that failed this test, which fuzz.Explore runs first. " +
		"Commit it, or delete it to forget it.\n"
)

// Save writes a token to a file in the directory of the named test, and returns the file's path.
// The file needs no version of its own, since the token has one. The root is the directory
// that holds testdata, or "" for the working directory.
func Save(root, test, token string) (path string, err error) {
	dir := savedDir(root, test)
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return "", err
	}
	path = filepath.Join(dir, ShortHash(token)+savedSuffix)
	return path, os.WriteFile(path, []byte(savedHeader+token+"\n"), 0o666)
}

// SavedPaths returns the files that have been saved for the named test. With an error, it still
// returns those that it found.
func SavedPaths(root, test string) ([]string, error) {
	dir := savedDir(root, test)
	entries, err := os.ReadDir(dir)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	var paths []string
	for _, entry := range entries {
		name := entry.Name()
		if !entry.IsDir() && strings.HasSuffix(name, savedSuffix) && !strings.HasPrefix(name, ".") {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	return paths, err
}

// Load reads the token in a saved file. It skips the lines that begin with #.
func Load(path string) (Token, error) {
	file, err := os.Open(path)
	if err != nil {
		return Token{}, err
	}
	defer file.Close() //nolint:errcheck // The file is only read.
	text, err := io.ReadAll(textfile.NewReader(file))
	if err != nil {
		return Token{}, err
	}
	lines := strings.FieldsFunc(string(text), func(r rune) bool { return r == '\r' || r == '\n' })
	lines = slices.DeleteFunc(lines, func(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "#") })
	return Parse(strings.Join(lines, ""))
}

// ShortHash returns eight hexadecimal digits that stand for text in a name. The paths of saved
// failures depend on its result.
func ShortHash(text string) string { return fmt.Sprintf("%08x", crc32.ChecksumIEEE([]byte(text))) }

// savedDir returns the directory of a test's saved failures, which has one level for each level of
// subtest. Failures that users have already saved depend on its result.
func savedDir(root, test string) string {
	levels := []string{root, "testdata", "baton"}
	for name := range strings.SplitSeq(test, "/") {
		levels = append(levels, portableName(name))
	}
	return filepath.Join(levels...)
}

var windowsDevice = regexp.MustCompile(`^(?i:con|prn|aux|nul|com\d|lpt\d)$`)

// portableName returns name if that is a valid file name on every system. Otherwise it returns a
// cleaned name with a hash of the original, so that different names stay different.
func portableName(name string) string {
	cleaned := strings.Map(func(r rune) rune {
		if 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '-' || r == '_' {
			return r
		}
		return '_'
	}, name)
	if cleaned == name && name != "" && len(name) <= 100 && !windowsDevice.MatchString(name) {
		return name
	}
	return fmt.Sprintf("%.90s-%s", cleaned, ShortHash(name))
}
