package driver

import (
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

// release unlocks a lock that a killed goroutine held. One in a global variable would otherwise block
// the next run. A task may already have unlocked it, and a second unlock would be fatal, so release
// first tries to take it.
func release(lock gohooks.Lock) {
	if lock.Mode == gohooks.LockMutex {
		// This may be the Mutex inside an RWMutex, whose changes the race detector must not see.
		mutex := (*sync.Mutex)(lock.Address)
		raceRelease(lock.Address)
		raceDisable()
		mutex.TryLock()
		mutex.Unlock()
		raceEnable()
		return
	}
	rw := (*sync.RWMutex)(lock.Address)
	wasUnlocked := rw.TryLock()
	if wasUnlocked || lock.Mode == gohooks.LockWrite {
		rw.Unlock()
	} else {
		rw.RUnlock()
	}
}
