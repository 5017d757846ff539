package bugs

import (
	"sync"
	"time"

	"github.com/baton/baton/primitives"
)

// A task is the interface that subjects are written against, so that the same code runs both on
// Baton and on goroutines. An operation that is interrupted does not return.
type task interface {
	Go(name string, body program)
	Yield()
	Sleep(time.Duration)
	// Assert fails the run unless ok is true. The claim says what should have been so.
	Assert(ok bool, claim string)

	Lock(*mutex)
	Unlock(*mutex)
	Close(*queue)
	// Select waits for one of the cases and returns its index, or queueClosed if that case's queue
	// is closed.
	Select(cases ...selectCase) int
}

// A program is the code of a task.
type program = func(task)

const queueClosed = -1

// A selectCase is a case of Select. Exactly one of its fields is set.
type selectCase struct {
	get, put *queue
	after    time.Duration
}

// A mutex holds a lock for each implementation of task. A run uses only one of them.
type mutex struct {
	baton    primitives.Mutex
	standard sync.Mutex // for goroutines that are searched
	// held is the lock for goroutines under synctest. It is a channel because a goroutine that waits
	// for a sync.Mutex would keep synctest's time from moving.
	held chan struct{}
}

func newMutex() *mutex { return &mutex{held: make(chan struct{}, 1)} }

// A queue holds a queue of empty values for each implementation of task.
type queue struct {
	baton *primitives.Queue[struct{}]
	ch    chan struct{}
}

func newQueue(capacity int) *queue {
	return &queue{baton: primitives.NewQueue[struct{}](capacity), ch: make(chan struct{}, capacity)}
}

// withLock calls fn with m locked. If fn is interrupted, m stays locked.
func withLock(t task, m *mutex, fn func()) {
	t.Lock(m)
	fn()
	t.Unlock(m)
}
