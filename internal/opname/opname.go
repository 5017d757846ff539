// Package opname declares the operation names that package sched reports to observers and
// choosers, and that packages trace and fuzz give a meaning to.
//
// Traces store these names and replay tokens hash them, so the values can never change.
package opname

// The operations of a task.
const (
	Go       = "Go"       // starting a child, or continuing once that child has suspended
	Scope    = "Scope"    // running a child on the task's own coroutine
	Join     = "Join"     // waiting for its children after its body has returned
	Sleep    = "Sleep"    // Task.Sleep
	Yield    = "Yield"    // Task.Yield
	Deadline = "Deadline" // being canceled by its deadline
)

// Some of the operations of a task that stands for a goroutine. Package gohooks spells out the
// names, and has more.
const (
	Send    = "chan send"
	Receive = "chan receive"
	Select  = "select"

	Lock      = "Mutex.Lock"
	WriteLock = "RWMutex.Lock"
	ReadLock  = "RWMutex.RLock"
)

// The kinds of callback that a loop runs.
const (
	Post      = "Post"      // a function given to Loop.Post
	AfterFunc = "AfterFunc" // a function given to Loop.AfterFunc
	Callback  = "Callback"  // any other, such as one given to Handle.OnDone
)

// LocksRWMutex reports whether op is WriteLock or ReadLock. The first object of such an operation is
// the lock, and the others only name its holders.
func LocksRWMutex(op string) bool { return op == WriteLock || op == ReadLock }
