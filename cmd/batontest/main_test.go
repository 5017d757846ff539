package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/leaks"
)

func TestMain(m *testing.M) { leaks.Main(m) }

func writeFiles(t *testing.T, dir string, files map[string]string) {
	t.Helper()
	for name, text := range files {
		path := filepath.Join(dir, name)
		require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o777))
		require.NoError(t, os.WriteFile(path, []byte(text), 0o666))
	}
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(text)
}

const testFile = "package m\n\nimport \"testing\"\n\nfunc TestA(t *testing.T) {}\n"

// enterModule changes to a new module that has one test and uses this checkout of Baton. The files
// add to the module's own, or replace them.
func enterModule(t *testing.T, files map[string]string) {
	t.Helper()
	if runtime.GOARCH == "wasm" || runtime.GOOS == "windows" {
		t.Skip("the test starts the go command, and expects the paths of Unix")
	}
	root, err := filepath.Abs("../..")
	require.NoError(t, err)
	_, requirements, _ := strings.Cut(readFile(t, filepath.Join(root, "go.mod")), "\n")
	all := map[string]string{
		"go.mod": fmt.Sprintf("module example.com/m\n%s\nrequire %s v0.0.0\nreplace %[2]s => %q\ntool %s\n",
			requirements, batonModule, root, commandPackage),
		"go.sum":    readFile(t, filepath.Join(root, "go.sum")),
		"m_test.go": testFile,
	}
	maps.Copy(all, files)
	dir := t.TempDir()
	writeFiles(t, dir, all)
	t.Chdir(dir)

	// Go's build cache stays where it is, although the cache directory moves.
	env, err := goCommand{path: "go"}.readEnv()
	require.NoError(t, err)
	t.Setenv("GOCACHE", env.GOCACHE)
	t.Setenv("XDG_CACHE_HOME", t.TempDir())
	t.Setenv("GOFLAGS", "")
	t.Setenv("GOPROXY", "off")
	t.Setenv("GOWORK", "")
}

type commandResult struct {
	status         int
	stdout, stderr string
}

func runCommand(args ...string) commandResult {
	var stdout, stderr strings.Builder
	c := command{stdin: strings.NewReader("the input\n"), stdout: &stdout, stderr: &stderr, progressInterval: time.Hour}
	status := c.run(args)
	return commandResult{status: status, stdout: stdout.String(), stderr: stderr.String()}
}

func TestCommandPrintsItsUsage(t *testing.T) {
	assert.Equal(t, commandResult{stdout: usage}, runCommand("-h"))

	result := runCommand("-runs", "0")
	assert.Equal(t, exitUsage, result.status)
	assert.Contains(t, result.stderr, "batontest: -runs must be")
}

func TestCommandSaysWhatToDo(t *testing.T) {
	const plainModule = "module example.com/m\n\ngo 1.26\n"
	cases := []struct {
		name  string
		files map[string]string
		args  []string
		want  string
	}{
		{"no requirement", map[string]string{"go.mod": plainModule}, nil, "does not require Baton"},
		{"no requirement with -mod=mod", map[string]string{"go.mod": plainModule}, []string{"-mod=mod"}, getCommand},
		{"no module", nil, []string{"-C", ".."}, "go mod init"},
		{"no checksums", map[string]string{"go.sum": ""}, nil, getCommand},
		{"invalid go.mod", map[string]string{"go.mod": "nonsense\n"}, nil, "go.mod:1"},
		{"no directory", nil, []string{"-C", "missing"}, "missing"},
		{"standard library", nil, []string{"sync"}, "a package of the standard library"},
		{"module cache", nil, []string{"github.com/benbjohnson/clock"}, "run batontest in the copy"},
		{"coverage of hooks", nil, []string{"-coverpkg=all"}, "-coverpkg=./..."},
		{"no overlay", nil, []string{"-overlay=missing.json"}, "missing.json"},
		{"invalid overlay", map[string]string{"o.json": "{"}, []string{"-overlay=o.json"}, "overlay"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			enterModule(t, c.files)
			before := readFile(t, "go.mod")
			result := runCommand(c.args...)
			assert.Equal(t, exitFailure, result.status)
			assert.Contains(t, result.stderr, c.want)
			assert.Empty(t, result.stdout)
			assert.Equal(t, before, readFile(t, "go.mod"))
		})
	}
}

func TestCommandAddsTheImportToEachTestedPackage(t *testing.T) {
	const added = "batontest_import1_test.go"
	cases := []struct {
		name  string
		files map[string]string
		args  []string
		pkg   string
		want  []string // the files that are compiled into the external test package
	}{
		{"current directory", nil, nil, "example.com/m", []string{added}},
		{"files", nil, []string{"./m_test.go"}, filesPackage, []string{added}},
		{"other directory", map[string]string{"a/a_test.go": testFile}, []string{"-v", "-C", "a"}, "example.com/m/a", []string{added}},
		{"tags", map[string]string{"a/a_test.go": "//go:build x\n\n" + testFile}, []string{"./...", "-tags", "x"}, "example.com/m/a", []string{added}},
		{"name taken", map[string]string{added: "package m_test\n"}, nil, "example.com/m", []string{"./" + added, "batontest_import2_test.go"}},
		{"workspace", map[string]string{
			"go.work":     "go 1.26\nuse .\nuse ./w\n",
			"w/go.mod":    "module example.com/w\ngo 1.26\n",
			"w/w_test.go": testFile,
		}, []string{"-C=w"}, "example.com/w", []string{added}},
		{"the user's overlay", map[string]string{
			"a/o.json":  `{"Replace": {"x_test.go": "../other.txt"}}`,
			"other.txt": "package m_test\n",
		}, []string{"-C=a", "-overlay=o.json"}, "example.com/m/a", []string{added, "other.txt"}},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			enterModule(t, c.files)
			result := runCommand(append([]string{"-n", "-vet=off"}, c.args...)...)
			require.Zero(t, result.status, result.stderr)
			_, files, _ := strings.Cut(compileLine(t, result.stderr, c.pkg+"_test"), " -pack ")
			assert.Contains(t, compileLine(t, result.stderr, c.pkg+"_test"), gohooks.NoIntrinsics)
			for _, name := range c.want {
				assert.Contains(t, files, name)
			}
			assert.NotContains(t, result.stdout, "batontest:")
		})
	}
}

func TestCommandLeavesABrokenPackageToGoTest(t *testing.T) {
	enterModule(t, map[string]string{"a/a_test.go": "pack"})
	result := runCommand("./a", "./missing")
	assert.Equal(t, 1, result.status)
	assert.Contains(t, result.stdout, "[setup failed]")
	assert.NotContains(t, result.stdout+result.stderr, "batontest:")
}

func TestCheckVersionRefusesOnlyAKnownDifference(t *testing.T) {
	released := debug.BuildInfo{Main: debug.Module{Version: "v1.2.0"}}
	replaced := debug.BuildInfo{Main: debug.Module{Version: "v1.2.0", Replace: &debug.Module{Version: "(devel)"}}}
	checkout := debug.BuildInfo{Main: debug.Module{Version: "v1.2.0+dirty"}, Settings: []debug.BuildSetting{{Key: "vcs", Value: "git"}}}
	directory := listedModule{Version: "v1.2.0", Replace: &listedModule{}}
	cases := []struct {
		name     string
		built    debug.BuildInfo
		required listedModule
		want     string
	}{
		{"same", released, listedModule{Version: "v1.2.0"}, ""},
		{"different", released, listedModule{Version: "v1.3.0"}, "from Baton v1.2.0, but the module uses v1.3.0"},
		{"replaced by the same", released, listedModule{Version: "v1.0.0", Replace: &listedModule{Version: "v1.2.0"}}, ""},
		{"replaced by a directory", released, directory, "a copy in a directory"},
		{"both from a directory", replaced, directory, ""},
		{"built in a checkout", checkout, directory, ""},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			err := checkVersion(builtVersion(&c.built), c.required)
			if c.want == "" {
				assert.NoError(t, err)
			} else {
				assert.ErrorContains(t, err, c.want)
			}
		})
	}
}

func TestStartWordsSayHowTheCommandWasStarted(t *testing.T) {
	const cached = "/cache/ab/ab12-d/batontest"
	noTool := map[string]string{"go.mod": "module example.com/m\n\ngo 1.26\n"}
	toolFile := map[string]string{"go.mod": noTool["go.mod"], "tools.mod": noTool["go.mod"] + "tool " + commandPackage + "\n"}
	cases := []struct {
		name, program, args string
		files               map[string]string
		want                string
	}{
		{name: "installed", program: "batontest", want: "batontest"},
		{name: "by path", program: "../bin/bt", want: "../bin/bt"},
		{name: "cached tool", program: cached, want: "go tool batontest"},
		{name: "new tool", program: "/var/go-build123/b001/exe/batontest", want: "go tool batontest"},
		{name: "not a tool", program: cached, files: noTool, want: "go run " + commandPackage},
		{name: "file of tools", program: cached, args: "-modfile tools.mod", files: toolFile, want: "go tool -modfile=tools.mod batontest"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			enterModule(t, c.files)
			words := startWords(c.program, goEnv{GOCACHE: "/cache"}, mustParse(t, c.args))
			assert.Equal(t, c.want, strings.Join(words, " "))
		})
	}
}
