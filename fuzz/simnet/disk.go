package simnet

import (
	"cmp"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"syscall"

	"github.com/baton/baton/sched"
)

const maxFileNameLen = 255

var errInvalidFileName = fmt.Errorf(
	"%w: a disk has no subdirectories, and a file's name has 1 to 255 bytes and no slash", fs.ErrInvalid)

func isFileName(name string) bool {
	if name == "" || name == "." || name == ".." {
		return false
	}
	return len(name) <= maxFileNameLen && !strings.ContainsAny(name, "/\\\x00")
}

func checkFileNames(verb string, names ...string) error {
	for _, name := range names {
		if !isFileName(name) {
			return &fs.PathError{Op: verb, Path: name, Err: errInvalidFileName}
		}
	}
	return nil
}

// A diskCall describes one call on a simulated disk or file.
type diskCall struct {
	op    string // the operation of the call's checkpoint, such as "Disk.OpenFile"
	verb  string // the name that package os gives the call in errors, such as "open"
	name  string // the file's name
	syncs bool   // whether the call takes as long as a sync
}

// pathError wraps err as package os would.
func (c diskCall) pathError(err error) error {
	return &fs.PathError{Op: c.verb, Path: c.name, Err: err}
}

// waitForDisk is the checkpoint of a call on the disk. It waits for the call's latency, and for any
// stall to end. The call takes effect only afterward, so an interrupted call has no effect.
func (p *process) waitForDisk(t *sched.Task, c diskCall) error {
	s := p.host.disk
	err := p.checkpoint(t, c.op, &s.object)
	if err == nil {
		_, err = t.Park(s.nextLatency(c))
	}
	if err == nil && s.stallFaults > 0 {
		_, err = s.stalledCalls.Wait(t, struct{}{})
	}
	return cmp.Or(err, p.endErr)
}

// beginDirCall does what every call on the directory begins with. It waits for the disk, checks the
// file names that the call was given, and may inject an I/O error.
func (p *process) beginDirCall(t *sched.Task, c diskCall, names ...string) error {
	if err := p.waitForDisk(t, c); err != nil {
		return err
	}
	if err := checkFileNames(c.verb, names...); err != nil {
		return err
	}
	return p.host.disk.drawIOError(c)
}

func (p *process) OpenFile(t *sched.Task, name string, flag int) (File, error) {
	c := diskCall{op: "Disk.OpenFile", verb: "open", name: name}
	if err := p.beginDirCall(t, c, name); err != nil {
		return nil, err
	}
	s := p.host.disk
	node := s.dir[name]
	switch {
	case node == nil && flag&os.O_CREATE == 0:
		return nil, c.pathError(syscall.ENOENT)
	case node != nil && flag&os.O_CREATE != 0 && flag&os.O_EXCL != 0:
		return nil, c.pathError(syscall.EEXIST)
	case node == nil:
		node = &inode{refs: 1}
		s.changeDir(dirChange{node: node, to: name})
	case flag&os.O_TRUNC != 0:
		s.changeFile(node, fileChange{truncates: true})
	}
	node.refs++
	f := &file{process: p, node: node, name: name, flag: flag}
	p.resources.add(f)
	return f, nil
}

func (p *process) Rename(t *sched.Task, from, to string) error {
	c := diskCall{op: "Disk.Rename", verb: "rename", name: from}
	if err := p.beginDirCall(t, c, from, to); err != nil {
		return err
	}
	s := p.host.disk
	node := s.dir[from]
	if node == nil {
		return &os.LinkError{Op: c.verb, Old: from, New: to, Err: syscall.ENOENT}
	}
	if from != to {
		s.changeDir(dirChange{node: node, from: from, to: to})
		p.host.recordAction()
	}
	return nil
}

func (p *process) Remove(t *sched.Task, name string) error {
	c := diskCall{op: "Disk.Remove", verb: "remove", name: name}
	if err := p.beginDirCall(t, c, name); err != nil {
		return err
	}
	s := p.host.disk
	if s.dir[name] == nil {
		return c.pathError(syscall.ENOENT)
	}
	s.changeDir(dirChange{from: name})
	p.host.recordAction()
	return nil
}

func (p *process) List(t *sched.Task) ([]string, error) {
	c := diskCall{op: "Disk.List", verb: "list", name: "."}
	if err := p.beginDirCall(t, c); err != nil {
		return nil, err
	}
	return slices.Sorted(maps.Keys(p.host.disk.dir)), nil
}

func (p *process) SyncDir(t *sched.Task) error {
	s := p.host.disk
	end := s.unsyncedDir.end() // The sync does not cover changes that are made while it waits.
	c := diskCall{op: "Disk.SyncDir", verb: "sync", name: ".", syncs: true}
	if err := p.beginDirCall(t, c); err != nil {
		return err
	}
	s.syncDir(end)
	p.host.recordAction()
	return nil
}
