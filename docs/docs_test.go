package docs_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// checkedSources are patterns for the files that the manual's Go blocks are copied from. A test
// compiles and runs each of these files.
var checkedSources = []string{
	"batontest_test.go",
	"patterns_test.go",
	"migrating_test.go",
	"internal/cache/*.go",
	"internal/cache/testdata/broken.go",
	"../*/example_test.go",
	"../*/*/example_test.go",
	"../examples/hello/main.go",
	"../examples/bank/bank.go",
	"../examples/bank/bank_test.go",
	"../examples/realbugs/singleflight_test.go",
}

func TestGoBlocksAreCopiedFromCheckedSources(t *testing.T) {
	var sources strings.Builder
	for _, path := range glob(t, checkedSources...) {
		sources.WriteString(readText(t, path))
	}
	checked := collapseSpace(sources.String())

	blocks := 0
	for _, page := range glob(t, "*.md", "../README.md") {
		for _, block := range codeBlocks(readText(t, page), "go") {
			blocks++
			found := strings.Contains(checked, collapseSpace(block))
			assert.True(t, found, "%s has code that no example has:\n%s", page, block)
		}
	}
	assert.Greater(t, blocks, 10)
}

// codeBlocks returns the contents of a Markdown page's fenced blocks in the given language.
func codeBlocks(page, language string) []string {
	fenced := regexp.MustCompile("(?s)```" + language + "\n(.*?)```")
	var blocks []string
	for _, match := range fenced.FindAllStringSubmatch(page, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

// collapseSpace replaces each run of white space with one space, so that a block matches its
// source however deeply the source is indented.
func collapseSpace(text string) string {
	return strings.Join(strings.Fields(text), " ")
}

// glob returns the paths that match the patterns. Every pattern must match at least one.
func glob(t *testing.T, patterns ...string) []string {
	t.Helper()
	var paths []string
	for _, pattern := range patterns {
		matches, err := filepath.Glob(pattern)
		require.NoError(t, err)
		require.NotEmpty(t, matches, pattern)
		paths = append(paths, matches...)
	}
	return paths
}

// readText returns a file's text with Unix line endings.
func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return strings.ReplaceAll(string(text), "\r\n", "\n")
}
