package simnet_test

import (
	"bufio"
	"context"
	"encoding/json"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/sched"
)

func errorOf[T any](_ T, err error) error { return err }

func TestFilesConform(t *testing.T) {
	conform(t, map[string]law{
		"what is written can be read, synced or not": func(r *rig, t *sched.Task) {
			f := create(t, r.near, "f", "one ")
			require.NoError(r, f.Sync(t))
			send(f, "two")
			assert.Equal(r, "one two", contentOf(t, r.near, "f"))
			assert.Equal(r, missing, contentOf(t, r.far, "f"))
		},
		"bufio and json work on them": func(r *rig, t *sched.Task) {
			f := create(t, r.near, "f", "")
			out := bufio.NewWriter(f)
			require.NoError(r, json.NewEncoder(out).Encode([]int{1, 2}))
			require.NoError(r, out.Flush())
			must(f.Seek(0, io.SeekStart))
			var got []int
			require.NoError(r, json.NewDecoder(f).Decode(&got))
			assert.Equal(r, []int{1, 2}, got)
		},
		"the offset follows reads, writes and seeks only": func(r *rig, t *sched.Task) {
			f := create(t, r.near, "f", "abcdef")
			assert.EqualValues(r, 2, must(f.Seek(-4, io.SeekEnd)))
			must(f.WriteAt([]byte("X"), 0))
			assert.Equal(r, "cd", receive(f, 2))
			send(f, "Y")
			assert.EqualValues(r, 8, must(f.Seek(3, io.SeekCurrent)))
			assert.Equal(r, io.EOF, readError(f))
			send(f, "Z")
			assert.Equal(r, "XbcdYf\x00\x00Z", contentOf(t, r.near, "f"))
			assert.ErrorIs(r, errorOf(f.Seek(-1, io.SeekStart)), syscall.EINVAL)
		},
		"only ReadAt calls a short read the end": func(r *rig, t *sched.Task) {
			f, p := create(t, r.near, "f", "abc"), make([]byte, 5)
			n, err := f.ReadAt(p, 1)
			assert.Equal(r, "bc", string(p[:n]))
			assert.Equal(r, io.EOF, err)
			must(f.Seek(0, io.SeekStart))
			assert.Equal(r, 3, must(f.Read(p)))
			assert.Zero(r, must(f.Read(nil)))
			assert.ErrorContains(r, errorOf(f.ReadAt(p, -1)), "negative offset")
			assert.ErrorContains(r, errorOf(f.WriteAt(p, -1)), "negative offset")
		},
		"Truncate cuts, and fills with zeros": func(r *rig, t *sched.Task) {
			f := create(t, r.near, "f", "abcdef")
			require.NoError(r, f.Truncate(t, 2))
			require.NoError(r, f.Truncate(t, 4))
			assert.Equal(r, "ab\x00\x00", contentOf(t, r.near, "f"))
			assert.ErrorIs(r, f.Truncate(t, -1), syscall.EINVAL)
		},
		"the flags are those of os": func(r *rig, t *sched.Task) {
			assert.ErrorIs(r, errorOf(r.near.OpenFile(t, "f", os.O_RDWR)), fs.ErrNotExist)
			send(must(r.near.OpenFile(t, "f", os.O_WRONLY|os.O_CREATE|os.O_EXCL)), "one")
			assert.ErrorIs(r, errorOf(r.near.OpenFile(t, "f", os.O_WRONLY|os.O_CREATE|os.O_EXCL)), fs.ErrExist)
			appending := must(r.near.OpenFile(t, "f", os.O_WRONLY|os.O_CREATE|os.O_APPEND))
			send(appending, " two")
			assert.Equal(r, "one two", contentOf(t, r.near, "f"))
			assert.ErrorContains(r, errorOf(appending.WriteAt([]byte("x"), 0)), "O_APPEND")
			assert.ErrorIs(r, readError(appending), syscall.EBADF)
			readOnly := must(r.near.OpenFile(t, "f", os.O_RDONLY))
			assert.ErrorIs(r, writeError(readOnly), syscall.EBADF)
			assert.ErrorIs(r, readOnly.Truncate(t, 0), syscall.EINVAL)
			must(r.near.OpenFile(t, "f", os.O_WRONLY|os.O_TRUNC))
			assert.Empty(r, contentOf(t, r.near, "f"))
		},
		"a closed file refuses everything": func(r *rig, t *sched.Task) {
			f := create(t, r.near, "f", "x")
			require.NoError(r, f.Close())
			for _, err := range []error{readError(f), writeError(f), f.Sync(t), f.Truncate(t, 0), errorOf(f.Seek(0, 0)), f.Close()} {
				assert.ErrorIs(r, err, fs.ErrClosed)
				assert.ErrorAs(r, err, new(*fs.PathError))
			}
			assert.NoError(r, errorOf(f.ReadAt(nil, 0)))
			assert.NoError(r, errorOf(f.WriteAt(nil, 0)))
			assert.ErrorContains(r, errorOf(f.WriteAt(nil, -1)), "negative offset")
		},
		"a canceled task changes nothing": func(r *rig, t *sched.Task) {
			f := create(t, r.near, "f", "x")
			require.NoError(r, t.Scope(func(t *sched.Task) error {
				t.Cancel(nil)
				for _, err := range []error{
					writeError(f), f.Truncate(t, 0), f.Sync(t), r.near.Remove(t, "f"), r.near.Rename(t, "f", "g"),
					errorOf(r.near.OpenFile(t, "f", os.O_RDWR|os.O_TRUNC)),
				} {
					assert.ErrorIs(r, err, context.Canceled)
				}
				return nil
			}))
			assert.Equal(r, "x", contentOf(t, r.near, "f"))
		},
	})
}

func TestFoldersConform(t *testing.T) {
	conform(t, map[string]law{
		"Rename replaces, and open files go with their content": func(r *rig, t *sched.Task) {
			moved, replaced := create(t, r.near, "b", "new"), create(t, r.near, "a", "old")
			require.NoError(r, r.near.Rename(t, "b", "a"))
			require.NoError(r, r.near.Rename(t, "a", "a"))
			require.NoError(r, r.near.SyncDir(t))
			send(moved, "er")
			assert.Equal(r, "newer", contentOf(t, r.near, "a"))
			assert.Equal(r, "old", receive(io.NewSectionReader(replaced, 0, 3), 3))
			assert.Equal(r, []string{"a"}, must(r.near.List(t)))
			assert.ErrorIs(r, r.near.Rename(t, "b", "c"), fs.ErrNotExist)
		},
		"a removed file lives while it is open": func(r *rig, t *sched.Task) {
			f := create(t, r.near, "f", "x")
			require.NoError(r, r.near.Remove(t, "f"))
			send(f, "y")
			assert.Equal(r, "xy", receive(io.NewSectionReader(f, 0, 2), 2))
			assert.Empty(r, must(r.near.List(t)))
			assert.ErrorIs(r, r.near.Remove(t, "f"), fs.ErrNotExist)
		},
		"List is sorted": func(r *rig, t *sched.Task) {
			for _, name := range []string{"é", "b", "a b", "Z"} {
				create(t, r.near, name, "")
			}
			assert.Equal(r, []string{"Z", "a b", "b", "é"}, must(r.near.List(t)))
		},
		"a name is not a path": func(r *rig, t *sched.Task) {
			create(t, r.near, "f", "")
			for _, name := range []string{"", ".", "..", "../f", "a/b", `a\b`, "a\x00", strings.Repeat("n", 256)} {
				for _, err := range []error{errorOf(r.near.OpenFile(t, name, os.O_CREATE)), r.near.Rename(t, "f", name), r.near.Remove(t, name)} {
					assert.ErrorIs(r, err, fs.ErrInvalid, name)
				}
			}
		},
	})
}
