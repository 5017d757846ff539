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

func (c *client) search(id requestID, query string) {
	c.ask(id, "workspace/symbol", toJSON(symbolParams{&query}))
}

// places returns "name URI" for each symbol in a reply.
func places(reply outgoing) (found []string) {
	for _, s := range reply.Result.([]symbol) {
		found = append(found, s.Name+" "+s.Location.URI)
	}
	return found
}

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
	disk := files(map[string]string{
		"w/a.go": "\ufeff" + text, "w/d.go/b c%#é.go": text, "w/half.go": text + "\nfunc {{", "w/junk.go": "\x00x\xff",
		"w/notes.txt": text, "w/testdata/a.go": text, "w/.git/a.go": text, "w/_a.go": text, "outside/a.go": text,
	})
	disk["w/pipe.go"] = &fstest.MapFile{Data: []byte(text), Mode: fs.ModeNamedPipe}
	initialized(t, disk, func(c *client) {
		c.search("1", "x")
		reply := c.expect("1 ok")[0]
		require.Equal(c, []string{"X file:///w/a.go", "X file:///w/d.go/b%20c%25%23%C3%A9.go", "X file:///w/half.go"}, places(reply))
		require.JSONEq(c, `{"name": "X", "kind": 13, "containerName": "p", "location": {"uri": "file:///w/a.go",
			"range": {"start": {"line": 0, "character": 15}, "end": {"line": 0, "character": 16}}}}`,
			toJSON(reply.Result.([]symbol)[0]))

		c.search("2", "absent")
		require.JSONEq(c, `{"jsonrpc": "2.0", "id": 2, "result": null}`, toJSON(c.expect("2 ok")[0]))
	})
}

func TestSearchCoversEachWorkspaceFolderOnce(t *testing.T) {
	disk := files(map[string]string{"a b/in/a.go": "package p; var A int", "_c/c.go": "package p; var C int", "w/w.go": "package p; var W int"})
	connected(t, disk, func(c *client) {
		c.ask("0", "initialize", `{"rootUri": "file:///w", "workspaceFolders":
			[{"uri": "file:///a%20b/"}, {"uri": "file:///a%20b/in"}, {"uri": "file://localhost/_c"}]}`)
		c.search("1", "")
		require.Equal(c, []string{"C file:///_c/c.go", "A file:///a%20b/in/a.go"}, places(c.expect("0 ok", "1 ok")[1]))
	})
}

func TestSearchPrefersOpenDocuments(t *testing.T) {
	const uri = "file:///w/a%20b%2b%c3%a9.go" // not how the server would spell it
	initialized(t, files(map[string]string{"w/a b+é.go": "package p; var Saved int"}), func(c *client) {
		c.open(uri, 1, "package p; var Typed int")
		c.open("untitled:1", 1, "package p; var New int")
		require.True(c, c.searching.TryLock()) // keeps the search from finishing before the edit
		c.search("1", "")
		c.edit(uri, 2, change{Text: "package p; var Later int"})
		c.searching.Unlock()
		require.Equal(c, []string{"Typed " + uri, "New untitled:1"}, places(c.expect("1 ok")[0]))

		c.close(uri)
		c.expect(uri + " cleared")
		c.search("2", "")
		require.Equal(c, []string{"Saved file:///w/a%20b+%C3%A9.go", "New untitled:1"}, places(c.expect("2 ok")[0]))
	})
}

func TestSearchLogsWhatItCannotRead(t *testing.T) {
	const text = "package p; var X int"
	disk := hookedDisk{files(map[string]string{"w/a.go": text, "w/b/b.go": text, "w/c.go": text}), func(name string) error {
		if name == "w/a.go" || name == "w/b" {
			return fs.ErrPermission
		}
		return nil
	}}
	initialized(t, disk, func(c *client) {
		c.search("1", "")
		got := c.expect("window/logMessage", "1 ok")
		require.Equal(c, logParams{1, "open w/b: permission denied\nopen w/a.go: permission denied"}, got[0].Params)
		require.Equal(c, []string{"X file:///w/c.go"}, places(got[1]))
	})
}

// In virtual time an Offload cannot be caught half way, so this runs on the real clock.
func TestCancelStopsASearchThatIsBlockedOnTheDisk(t *testing.T) {
	for _, blockAt := range []string{"w/a", "w/a/a.go"} {
		t.Run(blockAt, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				var blocked, passed atomic.Bool
				reached, release, written := make(chan bool), make(chan bool), make(chan string, 3)
				disk := hookedDisk{files(map[string]string{"w/a/a.go": valid, "w/b/b.go": valid}), func(name string) error {
					passed.Store(blocked.Load())
					if name == blockAt {
						blocked.Store(true)
						reached <- true
						<-release
					}
					return nil
				}}
				require.NoError(e, e.Real(func(t *sched.Task) error {
					c := newClient(e, t, config{disk: disk, workers: 1})
					c.onWrite = func(m outgoing) { written <- brief(m) }
					c.ask("0", "initialize", `{"rootUri": "file:///w"}`)
					require.Equal(e, "0 ok", next(e, t, written))
					c.search("1", "")
					next(e, t, reached)

					c.cancel("1")
					c.askToSleep("2", 0)
					require.Equal(e, "2 ok", next(e, t, written), "the loop runs meanwhile")
					close(release)
					require.Equal(e, "1 -32800", next(e, t, written))
					return c.top.Close(t)
				}))
				require.False(e, passed.Load(), "it opened something more")
			})
		})
	}
}

func next[T any](tb require.TestingT, t *sched.Task, ch <-chan T) T {
	v, err := primitives.Receive(t, ch)
	require.NoError(tb, err)
	return v
}
