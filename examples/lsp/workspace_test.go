package main

import (
	"io/fs"
	"sync/atomic"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// A hookedDisk calls its hook before it opens anything.
type hookedDisk struct {
	disk fs.FS
	hook func(name string) error
}

func (d hookedDisk) Open(name string) (fs.File, error) {
	if err := d.hook(name); err != nil {
		return nil, &fs.PathError{Op: "open", Path: name, Err: err}
	}
	return d.disk.Open(name)
}

func TestSearchReadsTheGoFilesOfTheWorkspace(t *testing.T) {
	const text = "package p; var X int"
	disk := newDisk(map[string]string{
		// The search must read these files.
		"w/a.go":           "\ufeff" + text,
		"w/d.go/b c%#é.go": text,
		"w/half.go":        text + "\nfunc {{",
		"w/junk.go":        "\x00x\xff",

		// The search must skip these files, and the pipe below.
		"outside/a.go":    text,
		"w/.git/a.go":     text,
		"w/_a.go":         text,
		"w/notes.txt":     text,
		"w/testdata/a.go": text,
	})
	disk["w/pipe.go"] = &fstest.MapFile{Data: []byte(text), Mode: fs.ModeNamedPipe}
	withInitializedClient(t, disk, func(c *client) {
		c.search("1", "x")
		reply := c.expect("1 ok")[0]
		want := []string{"X file:///w/a.go", "X file:///w/d.go/b%20c%25%23%C3%A9.go", "X file:///w/half.go"}
		require.Equal(c, want, symbolsIn(reply))
		require.JSONEq(c, `{"name": "X", "kind": 13, "containerName": "p", "location": {"uri": "file:///w/a.go",
			"range": {"start": {"line": 0, "character": 15}, "end": {"line": 0, "character": 16}}}}`,
			toJSON(reply.Result.([]symbol)[0]))

		c.search("2", "absent")
		got := c.expect("2 ok")
		require.JSONEq(c, `{"jsonrpc": "2.0", "id": 2, "result": null}`, toJSON(got[0]))
	})
}

func TestSearchCoversEachWorkspaceFolderOnce(t *testing.T) {
	disk := newDisk(map[string]string{
		"a b/in/a.go": "package p; var A int",
		"_c/c.go":     "package p; var C int",
		"w/w.go":      "package p; var W int",
	})
	withClient(t, disk, func(c *client) {
		c.request("0", "initialize", `{"rootUri": "file:///w", "workspaceFolders":
			[{"uri": "file:///a%20b/"}, {"uri": "file:///a%20b/in"}, {"uri": "file://localhost/_c"}]}`)
		c.search("1", "")
		got := c.expect("0 ok", "1 ok")
		require.Equal(c, []string{"C file:///_c/c.go", "A file:///a%20b/in/a.go"}, symbolsIn(got[1]))
	})
}

func TestSearchPrefersOpenDocuments(t *testing.T) {
	const uri = "file:///w/a%20b%2b%c3%a9.go" // The server would escape this differently.
	withInitializedClient(t, newDisk(map[string]string{"w/a b+é.go": "package p; var Saved int"}), func(c *client) {
		c.open(uri, 1, "package p; var Typed int")
		c.open("untitled:1", 1, "package p; var New int")
		require.True(c, c.server.searchMu.TryLock()) // Keep the search from finishing before the edit.
		c.search("1", "")
		c.edit(uri, 2, change{Text: "package p; var Later int"})
		c.server.searchMu.Unlock()
		got := c.expect("1 ok")
		require.Equal(c, []string{"Typed " + uri, "New untitled:1"}, symbolsIn(got[0]))

		c.close(uri)
		c.expect(uri + " cleared")
		c.search("2", "")
		got = c.expect("2 ok")
		require.Equal(c, []string{"Saved file:///w/a%20b+%C3%A9.go", "New untitled:1"}, symbolsIn(got[0]))
	})
}

func TestSearchLogsWhatItCannotRead(t *testing.T) {
	const text = "package p; var X int"
	files := newDisk(map[string]string{"w/a.go": text, "w/b/b.go": text, "w/c.go": text})
	disk := hookedDisk{disk: files, hook: func(name string) error {
		if name == "w/a.go" || name == "w/b" {
			return fs.ErrPermission
		}
		return nil
	}}
	withInitializedClient(t, disk, func(c *client) {
		c.search("1", "")
		got := c.expect("window/logMessage", "1 ok")
		wantLog := logParams{Type: 1, Message: "open w/b: permission denied\nopen w/a.go: permission denied"}
		require.Equal(c, wantLog, got[0].Params)
		require.Equal(c, []string{"X file:///w/c.go"}, symbolsIn(got[1]))
	})
}

// This test uses the real clock, because in virtual time nothing else runs during an Offload.
func TestSearchIsCanceledWhileBlockedOnTheDisk(t *testing.T) {
	tests := []struct{ name, blockAt string }{
		{"listing a directory", "w/a"},
		{"reading a file", "w/a/a.go"},
	}
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) { cancelBlockedSearch(e, test.blockAt) })
		})
	}
}

// cancelBlockedSearch cancels a search while it is opening the named file or directory.
func cancelBlockedSearch(e *looptest.Env, blockAt string) {
	var hasBlocked, openedMore atomic.Bool
	blocked := make(chan struct{})
	release := make(chan struct{})
	files := newDisk(map[string]string{"w/a/a.go": validText, "w/b/b.go": validText})
	disk := hookedDisk{disk: files, hook: func(name string) error {
		openedMore.Store(hasBlocked.Load())
		if name == blockAt {
			hasBlocked.Store(true)
			blocked <- struct{}{}
			<-release
		}
		return nil
	}}

	err := e.Real(func(task *sched.Task) error {
		written := make(chan string, 3)
		c := newClient(e, task, config{disk: disk, workers: 1})
		c.onWrite = func(m outgoing) { written <- summarize(m) }
		c.request("0", "initialize", `{"rootUri": "file:///w"}`)
		require.Equal(e, "0 ok", receive(e, task, written))
		c.search("1", "")
		receive(e, task, blocked)

		c.cancel("1")
		c.requestSleep("2", 0)
		require.Equal(e, "2 ok", receive(e, task, written), "the loop must keep running")
		close(release)
		require.Equal(e, "1 -32800", receive(e, task, written))
		return c.server.job.Close(task)
	})
	require.NoError(e, err)
	require.False(e, openedMore.Load(), "the search opened something after it was canceled")
}

// receive waits for a value from ch without blocking the loop.
func receive[T any](tb require.TestingT, task *sched.Task, ch <-chan T) T {
	v, err := primitives.Receive(task, ch)
	require.NoError(tb, err)
	return v
}
