package gohooks

import "unsafe"

// This file is compiled twice: in this package, and as a part of package runtime. The two sides
// therefore agree on the layout of everything that they share. It may import only unsafe.

// Hooks are the functions through which the library controls adopted goroutines. The goroutine that
// calls them is called the driver. The calls for one [Group] must be made one at a time.
type Hooks struct {
	// Classify is set by the library. The runtime calls it on an adopted goroutine, once for each
	// place in the program. It must not synchronize, or write to anything that is shared.
	Classify func(function, file string) Origin

	NewGroup   func() *Group
	NewProcess func(group *Group) *Process

	// Start creates a process's first goroutine, which does not run until it is resumed. Goroutines
	// that are started with different streams get different random numbers.
	Start func(process *Process, stream uint64, main func()) *Goroutine
	// Resume runs a goroutine that is not blocked, until it stops.
	Resume func(*Goroutine)
	// Kill ends a goroutine that has not exited, and returns the locks that it held. No deferred call
	// runs. NextReady must have nothing to return, and may have something afterward.
	Kill func(*Goroutine) (held []Lock)
	// KillPulls ends the iter.Pulls that a process has left, once all its goroutines have ended.
	KillPulls func(*Process)
	// Fire does what a timer that is due does: it sends on its channel or starts its goroutine.
	Fire func(*Timer)

	// NextReady returns a goroutine that has been started or woken since it was last called, and
	// NextTimer a timer whose Due may have changed. Each returns nil if there is no more.
	NextReady func(*Group) *Goroutine
	NextTimer func(*Group) *Timer
	// HasNews reports whether either of those has anything to return.
	HasNews func(*Group) bool

	// Represent records that the calling goroutine is the driver of the given one, or of none.
	// Represented returns that goroutine, and Callers writes its stack as runtime.Callers would.
	Represent   func(*Goroutine)
	Represented func() *Goroutine
	Callers     func(g *Goroutine, pcs []uintptr) int

	// These are for adopted goroutines, though any goroutine may call Current.
	Current     func() *Goroutine   // nil unless the caller is adopted
	Call        func(fn func())     // stops with StopCall
	Unsupported func(reason string) // stops with StopUnsupported
}

// A Group is the processes that share a clock, and that may share channels and locks.
type Group struct {
	Now int64 // the time in Unix nanoseconds, which the driver sets

	// Locks has an entry for each time that a goroutine holds a lock, or has asked to read under one.
	Locks []Lock

	// The race detector sees no order between a driver and its goroutines, which is why it still
	// finds races. Goroutines release at the address of FromGoroutines, and acquire at that of
	// ToGoroutines, so that a driver can create an order where it needs one.
	FromGoroutines, ToGoroutines uint64
}

// A Lock records that a goroutine has a sync.Mutex or a sync.RWMutex.
type Lock struct {
	Address unsafe.Pointer
	Holder  *Goroutine
	Mode    LockMode
}

// A LockMode says what kind of lock a goroutine has.
type LockMode uint8

// A writer has LockWrite from the moment that it keeps new readers out.
const (
	LockMutex LockMode = iota
	LockWrite
	LockRead
	LockReadWanted // It has called RLock, which has not yet returned.
)

// A Process is a first goroutine, with the goroutines and timers that descend from it.
type Process struct {
	// The driver sets all of these.
	Owner        unsafe.Pointer
	Alone        bool // No task shares its loop, so a use of Baton stops with StopBaton.
	RecordStacks bool // Timers record the stack that set them.
	HasSeed      bool
	Seed         uint64
	Stopped      bool
}

// A Goroutine is an adopted goroutine. Its fields describe its latest stop.
type Goroutine struct {
	Owner   unsafe.Pointer // for the driver
	Process *Process
	Entry   uintptr // the address of the function after which it is named

	Stop Stop

	// Op and Objects are set for StopPoint and StopBlocked. Objects are the addresses of the
	// channels, locks and variables that Op touches.
	Op      string
	Objects []unsafe.Pointer

	Number int64  // see Stop
	Text   string // see Stop
	Value  any    // the value of a panic
	Func   func() // the function for StopCall

	// These are set when a goroutine that is not adopted wakes this one, or is woken by it. The
	// stack shows where this one was, and ends at its first zero.
	WokenByOutsider bool
	WokeOutsider    bool
	OutsiderStack   [24]uintptr

	// CallOrder is the address at which the goroutine releases and acquires around a StopCall.
	CallOrder uint64
}

// A Stop is the reason why a goroutine has returned control to its driver.
type Stop uint8

// A goroutine must not be resumed after StopExit, or after any of the stops that follow it.
const (
	StopPoint   Stop = iota // It is about to make Op, and others may run first.
	StopBlocked             // It is waiting in Op, until NextReady returns it.
	StopGo                  // It has started a goroutine.
	StopYield               // It has called runtime.Gosched.
	StopSleep               // It is to sleep for Number nanoseconds.
	StopWait                // It has called synctest.Wait.
	StopSelect              // Number cases of a select are ready. The driver sets Number to its choice.
	StopSeed                // It needs the driver to set its process's seed.
	StopCall                // It needs the driver to call Func.

	StopExit
	StopPanic       // It has panicked with Value, and Text is its printed stack.
	StopFatal       // It has done something that ends the program, which Text describes.
	StopUnsupported // It has done something that cannot be controlled, which Text describes.
	StopBaton       // It has called Baton in a process that is Alone.
)

// A Timer is a time.Timer or a time.Ticker that an adopted goroutine has set.
type Timer struct {
	Owner   unsafe.Pointer // for the driver
	Process *Process

	// Due is when the driver is to call Fire, in Unix nanoseconds, or 0 for never. It is 0 for a
	// ticker whose last tick has not been received, so that a forgotten ticker hides no deadlock.
	Due   int64
	Stack []uintptr // where it was set; see Process.RecordStacks
}

// An Origin is the kind of code that makes an operation. It decides whether the operation is a
// scheduling point.
type Origin uint8

// The operations of the first three origins can block without being scheduling points.
const (
	OriginRuntime  Origin = iota // the runtime, whose goroutines are not adopted
	OriginBaton                  // Baton itself
	OriginHidden                 // a standard package whose synchronization is its own business
	OriginStandard               // a standard package whose order matters to its users
	OriginUser                   // any other code
	OriginWrapper                // a function that stands for its caller, such as WaitGroup.Done
)
