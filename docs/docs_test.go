package docs_test

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var goBlock = regexp.MustCompile("(?s)```go\n(.*?)```")

// unindented makes a block match wherever it is nested, with either line ending.
func unindented(code string) string { return strings.Join(strings.Fields(code), " ") }

func read(t *testing.T, patterns ...string) map[string]string {
	texts := map[string]string{}
	for _, pattern := range patterns {
		paths, err := filepath.Glob(pattern)
		require.NoError(t, err)
		require.NotEmpty(t, paths, pattern)
		for _, path := range paths {
			text, err := os.ReadFile(path)
			require.NoError(t, err)
			texts[path] = strings.ReplaceAll(string(text), "\r\n", "\n")
		}
	}
	return texts
}

func TestEveryGoBlockIsFromACheckedExample(t *testing.T) {
	sources := read(t, "patterns_test.go", "migrating_test.go", "../*/example_test.go", "../*/*/example_test.go", "../examples/hello/main.go")
	checked := unindented(strings.Join(slices.Collect(maps.Values(sources)), "\n"))
	blocks := 0
	for page, text := range read(t, "*.md", "../README.md") {
		for _, block := range goBlock.FindAllStringSubmatch(text, -1) {
			blocks++
			assert.True(t, strings.Contains(checked, unindented(block[1])), "%s has code that no example has:\n%s", page, block[1])
		}
	}
	assert.Greater(t, blocks, 10)
}
