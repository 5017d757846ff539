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

var errName = fmt.Errorf("%w: a disk has no folders, and a file's name has 1 to 255 bytes and no slash", fs.ErrInvalid)

func checkNames(op string, names ...string) error {
	for _, name := range names {
		if name == "" || name == "." || name == ".." || len(name) > 255 || strings.ContainsAny(name, "/\\\x00") {
			return &fs.PathError{Op: op, Path: name, Err: errName}
		}
	}
	return nil
}

// A call is one on a simulated disk.
type call struct {
	op, verb, name string
	syncs          bool
}

func (c call) failed(err error) error { return &fs.PathError{Op: c.verb, Path: c.name, Err: err} }

// reachDisk takes a call's time. Its effect comes afterwards, so an interrupted one has none.
func (p *process) reachDisk(t *sched.Task, c call) error {
	s := p.host.disk
	err := p.begin(t, c.op, &s.object)
	if err == nil {
		_, err = t.Park(s.latency(c.syncs))
	}
	if err == nil && s.stalls > 0 {
		_, err = s.stalled.Wait(t, struct{}{})
	}
	return cmp.Or(err, p.gone)
}

// reachFolder begins a call on the folder, with the names that it was given.
func (p *process) reachFolder(t *sched.Task, c call, names ...string) error {
	if err := p.reachDisk(t, c); err != nil {
		return err
	}
	if err := checkNames(c.verb, names...); err != nil {
		return err
	}
	return p.host.disk.mayFail(c)
}

func (p *process) OpenFile(t *sched.Task, name string, flag int) (File, error) {
	c, s := call{op: "Disk.OpenFile", verb: "open", name: name}, p.host.disk
	if err := p.reachFolder(t, c, name); err != nil {
		return nil, err
	}
	node := s.names[name]
	switch {
	case node == nil && flag&os.O_CREATE == 0:
		return nil, c.failed(syscall.ENOENT)
	case node != nil && flag&os.O_CREATE != 0 && flag&os.O_EXCL != 0:
		return nil, c.failed(syscall.EEXIST)
	case node == nil:
		node = &inode{users: 1}
		s.rename(renaming{node: node, to: name})
	case flag&os.O_TRUNC != 0:
		s.change(node, change{truncates: true})
	}
	node.users++
	f := &file{process: p, node: node, name: name, flag: flag}
	p.open.add(f)
	return f, nil
}

func (p *process) Rename(t *sched.Task, from, to string) error {
	c, s := call{op: "Disk.Rename", verb: "rename", name: from}, p.host.disk
	if err := p.reachFolder(t, c, from, to); err != nil {
		return err
	}
	if s.names[from] == nil {
		return &os.LinkError{Op: c.verb, Old: from, New: to, Err: syscall.ENOENT}
	}
	if from != to {
		s.rename(renaming{node: s.names[from], from: from, to: to})
		p.host.acted()
	}
	return nil
}

func (p *process) Remove(t *sched.Task, name string) error {
	c, s := call{op: "Disk.Remove", verb: "remove", name: name}, p.host.disk
	if err := p.reachFolder(t, c, name); err != nil {
		return err
	}
	if s.names[name] == nil {
		return c.failed(syscall.ENOENT)
	}
	s.rename(renaming{from: name})
	p.host.acted()
	return nil
}

func (p *process) List(t *sched.Task) ([]string, error) {
	if err := p.reachFolder(t, call{op: "Disk.List", verb: "list", name: "."}); err != nil {
		return nil, err
	}
	return slices.Sorted(maps.Keys(p.host.disk.names)), nil
}

func (p *process) SyncDir(t *sched.Task) error {
	s := p.host.disk
	mark := s.journal.mark()
	if err := p.reachFolder(t, call{op: "Disk.SyncDir", verb: "sync", name: ".", syncs: true}); err != nil {
		return err
	}
	s.syncNames(mark)
	p.host.acted()
	return nil
}
