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

func TestFileConformance(t *testing.T) {
	runConformance(t, []conformanceCase{
		{"what is written can be read, synced or not", func(t *testing.T, m machinePair, task *sched.Task) {
			f := create(task, m.near, "f", "one ")
			require.NoError(t, f.Sync(task))
			writeString(f, "two")
			assert.Equal(t, "one two", contentOf(task, m.near, "f"))
			assert.Equal(t, missing, contentOf(task, m.far, "f"))
		}},
		{"it works with bufio and json", func(t *testing.T, m machinePair, task *sched.Task) {
			f := create(task, m.near, "f", "")
			out := bufio.NewWriter(f)
			require.NoError(t, json.NewEncoder(out).Encode([]int{1, 2}))
			require.NoError(t, out.Flush())
			must(f.Seek(0, io.SeekStart))
			var got []int
			require.NoError(t, json.NewDecoder(f).Decode(&got))
			assert.Equal(t, []int{1, 2}, got)
		}},
		{"only Read, Write and Seek move the offset", func(t *testing.T, m machinePair, task *sched.Task) {
			f := create(task, m.near, "f", "abcdef")
			assert.EqualValues(t, 2, must(f.Seek(-4, io.SeekEnd)))
			must(f.WriteAt([]byte("X"), 0))
			assert.Equal(t, "cd", readString(f, 2))
			writeString(f, "Y")
			assert.EqualValues(t, 8, must(f.Seek(3, io.SeekCurrent)))
			assert.Equal(t, io.EOF, readByte(f))
			writeString(f, "Z")
			assert.Equal(t, "XbcdYf\x00\x00Z", contentOf(task, m.near, "f"))
			assert.ErrorIs(t, errorOf(f.Seek(-1, io.SeekStart)), syscall.EINVAL)
		}},
		{"only ReadAt returns EOF with a short read", func(t *testing.T, m machinePair, task *sched.Task) {
			f := create(task, m.near, "f", "abc")
			p := make([]byte, 5)
			n, err := f.ReadAt(p, 1)
			assert.Equal(t, "bc", string(p[:n]))
			assert.Equal(t, io.EOF, err)
			must(f.Seek(0, io.SeekStart))
			assert.Equal(t, 3, must(f.Read(p)))
			assert.Zero(t, must(f.Read(nil)))
			assert.ErrorContains(t, errorOf(f.ReadAt(p, -1)), "negative offset")
			assert.ErrorContains(t, errorOf(f.WriteAt(p, -1)), "negative offset")
		}},
		{"Truncate shortens, and extends with zeros", func(t *testing.T, m machinePair, task *sched.Task) {
			f := create(task, m.near, "f", "abcdef")
			require.NoError(t, f.Truncate(task, 2))
			require.NoError(t, f.Truncate(task, 4))
			assert.Equal(t, "ab\x00\x00", contentOf(task, m.near, "f"))
			assert.ErrorIs(t, f.Truncate(task, -1), syscall.EINVAL)
		}},
		{"the flags are those of os", func(t *testing.T, m machinePair, task *sched.Task) {
			assert.ErrorIs(t, errorOf(m.near.OpenFile(task, "f", os.O_RDWR)), fs.ErrNotExist)
			writeString(must(m.near.OpenFile(task, "f", os.O_WRONLY|os.O_CREATE|os.O_EXCL)), "one")
			assert.ErrorIs(t, errorOf(m.near.OpenFile(task, "f", os.O_WRONLY|os.O_CREATE|os.O_EXCL)), fs.ErrExist)
			appending := must(m.near.OpenFile(task, "f", os.O_WRONLY|os.O_CREATE|os.O_APPEND))
			writeString(appending, " two")
			assert.Equal(t, "one two", contentOf(task, m.near, "f"))
			assert.ErrorContains(t, errorOf(appending.WriteAt([]byte("x"), 0)), "O_APPEND")
			assert.ErrorIs(t, readByte(appending), syscall.EBADF)
			readOnly := must(m.near.OpenFile(task, "f", os.O_RDONLY))
			assert.ErrorIs(t, writeByte(readOnly), syscall.EBADF)
			assert.ErrorIs(t, readOnly.Truncate(task, 0), syscall.EINVAL)
			must(m.near.OpenFile(task, "f", os.O_WRONLY|os.O_TRUNC))
			assert.Empty(t, contentOf(task, m.near, "f"))
		}},
		{"every call fails on a closed file", func(t *testing.T, m machinePair, task *sched.Task) {
			f := create(task, m.near, "f", "x")
			require.NoError(t, f.Close())
			for _, err := range []error{
				readByte(f), writeByte(f), f.Sync(task), f.Truncate(task, 0), errorOf(f.Seek(0, 0)), f.Close(),
			} {
				assert.ErrorIs(t, err, fs.ErrClosed)
				assert.ErrorAs(t, err, new(*fs.PathError))
			}
			assert.NoError(t, errorOf(f.ReadAt(nil, 0)))
			assert.NoError(t, errorOf(f.WriteAt(nil, 0)))
			assert.ErrorContains(t, errorOf(f.WriteAt(nil, -1)), "negative offset")
		}},
		{"a canceled task changes nothing", func(t *testing.T, m machinePair, task *sched.Task) {
			f := create(task, m.near, "f", "x")
			require.NoError(t, task.Scope(func(task *sched.Task) error {
				task.Cancel(nil)
				for _, err := range []error{
					writeByte(f), f.Truncate(task, 0), f.Sync(task),
					m.near.Remove(task, "f"), m.near.Rename(task, "f", "g"),
					errorOf(m.near.OpenFile(task, "f", os.O_RDWR|os.O_TRUNC)),
				} {
					assert.ErrorIs(t, err, context.Canceled)
				}
				return nil
			}))
			assert.Equal(t, "x", contentOf(task, m.near, "f"))
		}},
	})
}

func TestDiskConformance(t *testing.T) {
	runConformance(t, []conformanceCase{
		{"Rename replaces, and open files keep their content", func(t *testing.T, m machinePair, task *sched.Task) {
			moved := create(task, m.near, "b", "new")
			replaced := create(task, m.near, "a", "old")
			require.NoError(t, m.near.Rename(task, "b", "a"))
			require.NoError(t, m.near.Rename(task, "a", "a"))
			require.NoError(t, m.near.SyncDir(task))
			writeString(moved, "er")
			assert.Equal(t, "newer", contentOf(task, m.near, "a"))
			assert.Equal(t, "old", readString(io.NewSectionReader(replaced, 0, 3), 3))
			assert.Equal(t, []string{"a"}, must(m.near.List(task)))
			assert.ErrorIs(t, m.near.Rename(task, "b", "c"), fs.ErrNotExist)
		}},
		{"a removed file is usable while it is open", func(t *testing.T, m machinePair, task *sched.Task) {
			f := create(task, m.near, "f", "x")
			require.NoError(t, m.near.Remove(task, "f"))
			writeString(f, "y")
			assert.Equal(t, "xy", readString(io.NewSectionReader(f, 0, 2), 2))
			assert.Empty(t, must(m.near.List(task)))
			assert.ErrorIs(t, m.near.Remove(task, "f"), fs.ErrNotExist)
		}},
		{"List is sorted", func(t *testing.T, m machinePair, task *sched.Task) {
			for _, name := range []string{"é", "b", "a b", "Z"} {
				create(task, m.near, name, "")
			}
			assert.Equal(t, []string{"Z", "a b", "b", "é"}, must(m.near.List(task)))
		}},
		{"a name is not a path", func(t *testing.T, m machinePair, task *sched.Task) {
			create(task, m.near, "f", "")
			for _, name := range []string{"", ".", "..", "../f", "a/b", `a\b`, "a\x00", strings.Repeat("n", 256)} {
				assert.ErrorIs(t, errorOf(m.near.OpenFile(task, name, os.O_CREATE)), fs.ErrInvalid, name)
				assert.ErrorIs(t, m.near.Rename(task, "f", name), fs.ErrInvalid, name)
				assert.ErrorIs(t, m.near.Remove(task, name), fs.ErrInvalid, name)
			}
		}},
	})
}
