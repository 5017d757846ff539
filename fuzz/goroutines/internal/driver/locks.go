package driver

import (
	"slices"
	"sync"
	"unsafe"

	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/sched"
)

// An object is a channel, a lock or a variable, as strategies and reports see it.
type object struct {
	// identity is what every operation touches. For a Mutex, it names the holder too.
	identity sched.Object

	// An RWMutex has one holder for its waiting writers, and another for its waiting readers.
	forWriters, forReaders sched.Object

	waiters int // the goroutines that are blocked on it, if it is a lock
}

func isLockOp(op string) bool {
	return op == opname.Lock || op == opname.WriteLock || op == opname.ReadLock
}

func (g *group) objectAt(address unsafe.Pointer) *object {
	o := g.objects[address]
	if o == nil {
		o = new(object)
		g.objects[address] = o
	}
	return o
}

// appendObjects appends the objects for an operation on the given addresses.
func (g *group) appendObjects(objects []*sched.Object, op string, addresses []unsafe.Pointer) []*sched.Object {
	for _, address := range addresses {
		o := g.objectAt(address)
		objects = append(objects, &o.identity)
		switch op {
		case opname.WriteLock:
			objects = append(objects, &o.forWriters)
		case opname.ReadLock:
			objects = append(objects, &o.forReaders)
		}
	}
	return objects
}

// updateHolders records who holds each lock, for the reports on those who wait for it. Of several
// readers it records one.
func (g *group) updateHolders() {
	if g.lockWaiters == 0 {
		return
	}
	for _, lock := range g.shared.Locks {
		o, holder := g.objectAt(lock.Address), routineOf(lock.Holder).task
		switch lock.Mode {
		case gohooks.LockMutex:
			o.identity.SetHolder(holder)
		case gohooks.LockWrite:
			o.forReaders.SetHolder(holder)
			o.forWriters.SetHolder(holder)
		}
	}
	// While there are readers, a writer that has the lock is still waiting for them.
	for _, lock := range g.shared.Locks {
		if lock.Mode == gohooks.LockRead {
			g.objectAt(lock.Address).forWriters.SetHolder(routineOf(lock.Holder).task)
		}
	}
}

// freeLocksOf unlocks what the killed goroutines of p held. A lock in a global variable would
// otherwise block the next run. It leaves a lock that a goroutine of another process is using.
func (g *group) freeLocksOf(p *Process) {
	wasKilled := func(lock gohooks.Lock) bool {
		holder := routineOf(lock.Holder)
		return holder.process == p && holder.link.InList()
	}
	var abandoned, kept []gohooks.Lock
	for _, lock := range g.shared.Locks {
		if wasKilled(lock) && g.objectAt(lock.Address).waiters == 0 {
			abandoned = append(abandoned, lock)
		} else {
			kept = append(kept, lock)
		}
	}
	g.shared.Locks = kept

	for _, lock := range abandoned {
		switch {
		case slices.ContainsFunc(kept, func(other gohooks.Lock) bool { return other.Address == lock.Address }):
			g.shared.Locks = append(g.shared.Locks, lock)
		case lock.Mode == gohooks.LockMutex:
			*(*sync.Mutex)(lock.Address) = sync.Mutex{}
		default:
			*(*sync.RWMutex)(lock.Address) = sync.RWMutex{}
		}
	}
}
