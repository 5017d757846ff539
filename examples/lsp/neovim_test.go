package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// runNeovim runs a scenario from testdata/neovim.lua in dir, and returns the lines of its report.
// Neovim starts the server through attach.lua, as it would for a user.
func runNeovim(t *testing.T, scenario, dir string, files ...string) []string {
	if _, err := exec.LookPath("nvim"); err != nil {
		require.Empty(t, os.Getenv("CI"), "with CI set, Neovim must be installed")
		t.Skip(err)
	}
	here, err := os.Getwd()
	require.NoError(t, err)
	home := t.TempDir()
	report := filepath.Join(home, "report")

	args := []string{
		"--headless", "-u", "NORC", "--noplugin", "-i", "NONE", "-n",
		"-c", "lua dofile(os.getenv('SCRIPT'))",
	}
	nvim := exec.CommandContext(t.Context(), "nvim", append(args, files...)...)
	nvim.Dir = dir
	nvim.Env = append(nvim.Environ(),
		"SCENARIO="+scenario,
		"REPORT="+report,
		"SCRIPT="+filepath.Join(here, "testdata/neovim.lua"),
		"ATTACH="+filepath.Join(here, "attach.lua"),
		// Keep Neovim's log in the temporary directory, but do not let Go's build cache move there.
		"XDG_CACHE_HOME="+home,
		"XDG_STATE_HOME="+home,
		"XDG_DATA_HOME="+home,
		"GOCACHE="+goEnv(t, "GOCACHE"),
	)
	output, err := nvim.CombinedOutput()
	require.NoError(t, err, "%s", output)
	text, err := os.ReadFile(report)
	require.NoError(t, err, "%s", output)
	return strings.Split(strings.TrimSpace(string(text)), "\n")
}

func TestNeovimEdits(t *testing.T) {
	tests := []struct{ name, lineEnding string }{
		{"LF", "\n"},
		{"CRLF", "\r\n"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "my code é+")
			require.NoError(t, os.CopyFS(dir, newDisk(map[string]string{
				"a b.go":   strings.ReplaceAll("package p\nvar s = \"😀\" + ?\n", "\n", test.lineEnding),
				"sub/c.go": "package sub\n\nconst Saved = 1\n",
			})))
			require.Equal(t, []string{
				"opened: [1:17-18 illegal character U+003F '?']",
				"fixed: []",
				"broken: [1:30-34 illegal character U+1F600 '😀']",
				"typed: []",
				"Function Unsaved in a b.go, line 3",
				"Constant Saved in sub/c.go, line 2",
				"hover: -32601",
				"closed: 0 diagnostics",
				"Constant Saved in sub/c.go, line 2",
				"exit: status 0, signal 0",
			}, runNeovim(t, "edit", dir, "a b.go"))
		})
	}
}

func TestNeovimCancelsASearch(t *testing.T) {
	require.Equal(t, []string{"reply: -32800", "exit: status 0, signal 0"},
		runNeovim(t, "cancel", filepath.Join(goEnv(t, "GOROOT"), "src")))
}
