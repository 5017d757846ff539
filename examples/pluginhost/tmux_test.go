//go:build unix

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// A terminal is the real program, in a tmux server of the test's own.
type terminal struct {
	testing.TB
	socket, file string
}

func openTerminal(tb testing.TB, name string, flags ...string) *terminal {
	if _, err := exec.LookPath("tmux"); err != nil && os.Getenv("CI") == "" {
		tb.Skip("tmux is not installed")
	}
	dir, err := os.MkdirTemp("", "tmux") //nolint:usetesting // the test's own folder is too long a name for a socket
	require.NoError(tb, err)
	program, err := os.Executable()
	require.NoError(tb, err)
	term := &terminal{tb, filepath.Join(dir, "socket"), filepath.Join(dir, name)}
	tb.Cleanup(func() {
		term.tmux("kill-server")
		_ = os.RemoveAll(dir) // the program may be writing its unsaved text there
	})
	const script = `sh -c 'echo $$ > "$0.pid"; exec "$@"' "$0" "$@"; echo "exit status $?"; read _`
	term.tmux(append(append([]string{
		"new-session", "-d", "-x", "120", "-y", "30", "env", asEditor + "=1", "sh", "-c", script, term.file, program,
	}, flags...), term.file)...)
	term.await(name + ":1")
	return term
}

func (t *terminal) command(args ...string) *exec.Cmd {
	return exec.Command("tmux", append([]string{"-u", "-f", os.DevNull, "-S", t.socket}, args...)...)
}

func (t *terminal) tmux(args ...string) string {
	out, err := t.command(args...).CombinedOutput()
	require.NoError(t, err, "tmux %v: %s", args, out)
	return string(out)
}

func (t *terminal) keys(names ...string) { t.tmux(append([]string{"send-keys"}, names...)...) }

func (t *terminal) write(text string) { t.tmux("send-keys", "-l", text) }

// await returns once the screen shows all the texts.
func (t *terminal) await(texts ...string) {
	t.Helper()
	require.EventuallyWithT(t, func(c *assert.CollectT) {
		screen, err := t.command("capture-pane", "-p", "-J", "-S", "-").Output()
		require.NoError(c, err)
		for _, text := range texts {
			assert.Contains(c, string(screen), text)
		}
	}, 30*time.Second, 20*time.Millisecond)
}

func TestInATerminalItEditsLintsCountsAndSaves(t *testing.T) {
	t.Parallel()
	term := openTerminal(t, "run.sh")
	term.write("if true; then echo 日本x")
	term.keys("BSpace")
	term.await("if true; then echo 日本", "5 words", "lint: ")
	term.keys("Enter", "fi", "C-t")
	term.await("6 words", "lint ok", "plugin wordcount", "buffer run.sh", "saved run.sh")
	assert.Equal(t, "if true; then echo 日本\nfi", contentOf(t, term.file), "that was autosave")

	term.keys("C-e", "unload autosave", "Enter", "Up", "Home", "#", "Enter", "C-q")
	term.await("unsaved changes")
	term.keys("C-s", "C-q")
	term.await("exit status 0")
	assert.Equal(t, "#\nif true; then echo 日本\nfi", contentOf(t, term.file))
}

func TestInATerminalTypingOutlastsFourBrokenPlugins(t *testing.T) {
	t.Parallel()
	term := openTerminal(t, "notes", "-plugins", "testdata/broken")
	var typed strings.Builder
	for i := range 100 {
		word := strconv.Itoa(i) + " "
		term.write(word)
		typed.WriteString(word)
	}
	term.await("plugin syntax stopped: syntax.lua line:1", "plugin raises stopped: raises.lua:4: boom",
		"plugin spins stopped: it ", "plugin spawns stopped: it started more than 2000 tasks")
	term.keys("C-t")
	term.await(" 4 tasks")
	term.keys("C-s", "C-q")
	term.await("exit status 0")
	assert.Equal(t, typed.String(), contentOf(t, term.file))
}

func TestInATerminalASignalLosesNoTextAmongBusyTasks(t *testing.T) {
	t.Parallel()
	term := openTerminal(t, "notes", "-plugins", "testdata/busy")
	term.await("busy: started")
	term.write("precious")
	term.await("precious")
	pid, err := strconv.Atoi(strings.TrimSpace(contentOf(t, term.file+".pid")))
	require.NoError(t, err)
	require.NoError(t, syscall.Kill(pid, syscall.SIGHUP))
	term.await("exit status 1", "unsaved text is in "+filepath.Dir(term.file))
	kept, _ := filepath.Glob(term.file + ".unsaved-*")
	require.Len(t, kept, 1)
	assert.Equal(t, "precious", contentOf(t, kept[0]))
}
