package harness

import (
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"

	"github.com/baton/baton/internal/stacks"
)

var sourcePosition = regexp.MustCompile(`([^\s(]+\.go):\d+`)

// userPosition returns the first position in text that is in the user's code, or "".
func userPosition(text string) string {
	for _, groups := range sourcePosition.FindAllStringSubmatch(text, -1) {
		if stacks.IsUser(runtime.Frame{File: groups[1]}) {
			return groups[0]
		}
	}
	return ""
}

// withDirectory adds dir to a position that has only a file's name, as those from package testing do,
// provided that the file is in dir.
func withDirectory(position, dir string) string {
	file, _, _ := strings.Cut(position, ":")
	if _, err := os.Stat(filepath.Join(dir, file)); err != nil || filepath.Base(file) != file {
		return position
	}
	return filepath.ToSlash(filepath.Join(dir, position))
}

// spinningPosition returns the line of the busiest goroutine in the text of a step limit's error.
func spinningPosition(text string) string {
	_, spinning, _ := strings.Cut(text, "spinning")
	return userPosition(spinning + text)
}
