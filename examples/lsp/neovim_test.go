package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// neovim plays a scene of testdata/neovim.lua in dir, and returns its report.
// The server is started by attach.lua, as for a user.
func neovim(t *testing.T, scene, dir string, files ...string) []string {
	if _, err := exec.LookPath("nvim"); err != nil {
		require.Empty(t, os.Getenv("CI"), "with CI set, Neovim must be installed")
		t.Skip(err)
	}
	here, err := os.Getwd()
	require.NoError(t, err)
	home := t.TempDir()
	report := filepath.Join(home, "report")

	args := []string{"--headless", "-u", "NORC", "--noplugin", "-i", "NONE", "-n", "-c", "lua dofile(os.getenv('SCRIPT'))"}
	nvim := exec.CommandContext(t.Context(), "nvim", append(args, files...)...)
	nvim.Dir = dir
	nvim.Env = append(nvim.Environ(), "SCENE="+scene, "REPORT="+report,
		"SCRIPT="+filepath.Join(here, "testdata/neovim.lua"), "ATTACH="+filepath.Join(here, "attach.lua"),
		"XDG_CACHE_HOME="+home, "XDG_STATE_HOME="+home, "XDG_DATA_HOME="+home, // for its log
		"GOCACHE="+goEnv(t, "GOCACHE")) // which would otherwise move with them
	output, err := nvim.CombinedOutput()
	require.NoError(t, err, "%s", output)
	text, err := os.ReadFile(report)
	require.NoError(t, err, "%s", output)
	return strings.Split(strings.TrimSpace(string(text)), "\n")
}

func TestNeovimEdits(t *testing.T) {
	for name, ending := range map[string]string{"LF": "\n", "CRLF": "\r\n"} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join(t.TempDir(), "my code é+")
			require.NoError(t, os.CopyFS(dir, files(map[string]string{
				"a b.go":   strings.ReplaceAll("package p\nvar s = \"😀\" + ?\n", "\n", ending),
				"sub/c.go": "package sub\n\nconst Saved = 1\n",
			})))
			require.Equal(t, []string{
				"opened: [1:17-18 illegal character U+003F '?']",
				"mended: []",
				"broken: [1:30-34 illegal character U+1F600 '😀']",
				"typed: []",
				"Function Unsaved in a b.go, line 3",
				"Constant Saved in sub/c.go, line 2",
				"hover: -32601",
				"closed: 0 diagnostics",
				"Constant Saved in sub/c.go, line 2",
				"exit: status 0, signal 0",
			}, neovim(t, "edit", dir, "a b.go"))
		})
	}
}

func TestNeovimCancelsASearch(t *testing.T) {
	require.Equal(t, []string{"reply: -32800", "exit: status 0, signal 0"},
		neovim(t, "cancel", filepath.Join(goEnv(t, "GOROOT"), "src")))
}
