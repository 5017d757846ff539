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

	// These only name the holders of an RWMutex: to its waiting readers, the writer, and to its
	// waiting writers, the first few readers or else the writer.
	forReaders sched.Object
	forWriters [4]sched.Object
	readers    int // how many of forWriters name a reader
}

func isLockOp(op string) bool {
	return op == opname.Lock || opname.LocksRWMutex(op)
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
			for i := range o.forWriters {
				objects = append(objects, &o.forWriters[i])
			}
		case opname.ReadLock:
			objects = append(objects, &o.forReaders)
		}
	}
	return objects
}

// updateHolders records who holds each lock, for the reports on those who wait for it.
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
			o.setWriter(holder)
		}
	}
	// While there are readers, a writer that has the lock is still waiting for them.
	for _, lock := range g.shared.Locks {
		if lock.Mode == gohooks.LockRead {
			g.objectAt(lock.Address).addReader(routineOf(lock.Holder).task)
		}
	}
}

func (o *object) setWriter(writer *sched.Task) {
	o.forReaders.SetHolder(writer)
	o.readers = 0
	for i := range o.forWriters {
		o.forWriters[i].SetHolder(nil)
	}
	o.forWriters[0].SetHolder(writer)
}

func (o *object) addReader(reader *sched.Task) {
	if o.readers < len(o.forWriters) {
		o.forWriters[o.readers].SetHolder(reader)
		o.readers++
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
