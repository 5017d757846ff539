//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A terminal runs the real program inside a tmux server that belongs to the test.
type terminal struct {
	testing.TB
	socket string // the tmux server's socket
	file   string // the file being edited
}

// launchScript runs the command in "$@", and writes its process ID to the file "$0.pid". It then
// prints the exit status and waits, so that the screen can still be read.
const launchScript = `sh -c 'echo $$ > "$0.pid"; exec "$@"' "$0" "$@"; echo "exit status $?"; read _`

// openTerminal starts the editor on a new file with the given name, and waits for its first screen.
func openTerminal(tb testing.TB, name string, flags ...string) *terminal {
	if _, err := exec.LookPath("tmux"); err != nil && os.Getenv("CI") == "" {
		tb.Skip("tmux is not installed")
	}
	dir, err := os.MkdirTemp("", "tmux") //nolint:usetesting // TempDir's path is too long for a socket.
	require.NoError(tb, err)
	program, err := os.Executable()
	require.NoError(tb, err)
	term := &terminal{TB: tb, socket: filepath.Join(dir, "socket"), file: filepath.Join(dir, name)}
	tb.Cleanup(func() {
		term.tmux("kill-server")
		_ = os.RemoveAll(dir) // This can fail if the editor is still writing its unsaved text.
	})

	newSession := []string{"new-session", "-d", "-x", "120", "-y", "30"}
	launch := []string{"env", runMainEnv + "=1", "sh", "-c", launchScript, term.file, program}
	term.tmux(slices.Concat(newSession, launch, flags, []string{term.file})...)
	term.waitFor(name + ":1")
	return term
}

func (t *terminal) tmuxCommand(args ...string) *exec.Cmd {
	return exec.Command("tmux", append([]string{"-u", "-f", os.DevNull, "-S", t.socket}, args...)...)
}

// tmux runs a tmux command, which must succeed.
func (t *terminal) tmux(args ...string) {
	out, err := t.tmuxCommand(args...).CombinedOutput()
	require.NoError(t, err, "tmux %v: %s", args, out)
}

// press sends keys by their tmux names, such as "C-s" or "Enter".
func (t *terminal) press(keys ...string) { t.tmux(append([]string{"send-keys"}, keys...)...) }

func (t *terminal) typeText(text string) { t.tmux("send-keys", "-l", text) }

// waitFor waits until the screen shows all the texts.
func (t *terminal) waitFor(texts ...string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		screen, err := t.tmuxCommand("capture-pane", "-p", "-J", "-S", "-").Output()
		require.NoError(c, err)
		for _, text := range texts {
			assert.Contains(c, string(screen), text)
		}
	}, 30*time.Second, 20*time.Millisecond)
}

func TestTerminalEditsLintsCountsAndSaves(t *testing.T) {
	t.Parallel()
	term := openTerminal(t, "run.sh")
	term.typeText("if true; then echo 日本x")
	term.press("BSpace")
	term.waitFor("if true; then echo 日本", "5 words", "lint: ")
	term.press("Enter", "fi", "C-t")
	term.waitFor("6 words", "lint ok", "plugin wordcount", "buffer run.sh", "saved run.sh")
	assert.Equal(t, "if true; then echo 日本\nfi", contentOf(t, term.file), "autosave must have written the file")

	term.press("C-e", "unload autosave", "Enter", "Up", "Home", "#", "Enter", "C-q")
	term.waitFor("unsaved changes")
	term.press("C-s", "C-q")
	term.waitFor("exit status 0")
	assert.Equal(t, "#\nif true; then echo 日本\nfi", contentOf(t, term.file))
}

func TestTerminalKeepsWorkingWithFourBrokenPlugins(t *testing.T) {
	t.Parallel()
	term := openTerminal(t, "notes", "-plugins", "testdata/broken")
	var typed strings.Builder
	for i := range 100 {
		word := strconv.Itoa(i) + " "
		term.typeText(word)
		typed.WriteString(word)
	}
	term.waitFor(
		"plugin syntax stopped: syntax.lua line:1",
		"plugin raises stopped: raises.lua:5: boom",
		"plugin spins stopped: it ",
		"plugin spawns stopped: it started more than 2000 tasks",
	)
	term.press("C-t")
	term.waitFor(" 4 tasks")
	term.press("C-s", "C-q")
	term.waitFor("exit status 0")
	assert.Equal(t, typed.String(), contentOf(t, term.file))
}

func TestTerminalRescuesTextOnASignalWhileTasksAreBusy(t *testing.T) {
	t.Parallel()
	term := openTerminal(t, "notes", "-plugins", "testdata/busy")
	term.waitFor("busy: started")
	term.typeText("precious")
	term.waitFor("precious")
	pid, err := strconv.Atoi(strings.TrimSpace(contentOf(t, term.file+".pid")))
	require.NoError(t, err)
	require.NoError(t, syscall.Kill(pid, syscall.SIGHUP))
	term.waitFor("exit status 1", "unsaved text is in "+filepath.Dir(term.file))
	copies, _ := filepath.Glob(term.file + ".unsaved-*")
	require.Len(t, copies, 1)
	assert.Equal(t, "precious", contentOf(t, copies[0]))
}
