package docs_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
)

// TestTutorial follows tutorial.md in a new module, using the code and the token on the page.
func TestTutorial(t *testing.T) {
	looptest.SkipOnWasm(t, "processes")
	page := readText(t, "tutorial.md")
	shownReport := regexp.MustCompile(`(?s)search_test.go:\d+: fuzz: .*?To replay it`).FindString(page)
	require.NotEmpty(t, shownReport)
	replays := slices.Compact(regexp.MustCompile(`BATON_REPLAY=\w+`).FindAllString(page, -1))
	require.Len(t, replays, 1, "every command on the page must have the same token")
	replay := replays[0]

	// The page has three whole files, and then the fix, which replaces the end of the first file.
	blocks := codeBlocks(page, "go")
	require.Len(t, blocks, 4)
	brokenCache := blocks[0]
	unchanged, _, _ := strings.Cut(brokenCache, "// A Cache ")
	fixedCache := unchanged + blocks[3]

	module := newUserModule(t)
	module.write("cache.go", brokenCache)
	module.write("cache_test.go", blocks[1])
	module.write("search_test.go", blocks[2])

	output, err := module.test("TestOneOrder")
	require.NoError(t, err, "the ordinary test must miss the bug:\n%s", output)

	output, err = module.test("TestManyOrders")
	require.Error(t, err, "the search must find the bug:\n%s", output)
	assert.Contains(t, collapseSpace(output), collapseSpace(shownReport))
	assert.Contains(t, output, replay)

	output, err = module.test("TestManyOrders", replay)
	require.Error(t, err, "the token must reproduce the failure:\n%s", output)
	assert.Contains(t, output, `the replay failed: got "old" after the write`)

	module.write("cache.go", fixedCache)

	output, err = module.test("TestManyOrders", replay)
	require.NoError(t, err, "the order that failed must pass after the fix:\n%s", output)
	assert.Contains(t, output, "the replay passed")

	output, err = module.test("Order")
	require.NoError(t, err, "both tests must pass after the fix:\n%s", output)
	assert.Contains(t, output, "1000 runs of seed 0 passed")
	assert.NotContains(t, output, "does not fit", "the saved failure must still replay")
}

// A userModule is a module in a temporary directory that uses this checkout of Baton.
type userModule struct {
	t   *testing.T
	dir string
}

func newUserModule(t *testing.T) userModule {
	t.Helper()
	checkout, err := filepath.Abs("..")
	require.NoError(t, err)

	// The test cache does not know what a subprocess compiles. Listing the packages' directories
	// makes go test run this test again when a file in one of them changes.
	glob(t, "../coro/*", "../sched/*", "../fuzz/*", "../fuzz/*/*", "../fuzz/*/*/*", "../internal/*/*")

	// Starting from Baton's own requirements means that nothing needs to be downloaded.
	const baton = "github.com/baton/baton"
	module := userModule{t: t, dir: t.TempDir()}
	module.write("go.mod", readText(t, "../go.mod"))
	module.write("go.sum", readText(t, "../go.sum"))
	edit := module.command("mod", "edit", "-module=example.com/cache",
		"-require="+baton+"@v0.0.0", "-replace="+baton+"="+checkout)
	output, err := edit.CombinedOutput()
	require.NoError(t, err, "%s", output)
	return module
}

func (m userModule) write(name, text string) {
	m.t.Helper()
	require.NoError(m.t, os.WriteFile(filepath.Join(m.dir, name), []byte(text), 0o666))
}

// test runs the tests that match pattern, with extra environment variables, and returns the output.
func (m userModule) test(pattern string, variables ...string) (string, error) {
	cmd := m.command("test", "-v", "-run", pattern)
	cmd.Env = append(cmd.Env, variables...)
	output, err := cmd.CombinedOutput()
	return string(output), err
}

// command returns a go command that runs in the module. It does not inherit the BATON_ variables,
// which would change the search.
func (m userModule) command(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(m.t.Context(), "go", args...)
	cmd.Dir = m.dir
	cmd.Env = slices.DeleteFunc(cmd.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "BATON_")
	})
	cmd.Env = append(cmd.Env, "GOWORK=off", "GOPROXY=off")
	return cmd
}
