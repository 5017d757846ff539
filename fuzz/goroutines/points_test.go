package goroutines_test

import (
	"context"
	"io"
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"time"
	"unsafe"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// losesUpdate has two goroutines each add 1 to a counter, which must start at 0. It returns errBug
// if one of them ran between the other's two steps.
func losesUpdate(load func() int, store func(int)) error {
	increment := func() { store(load() + 1) }
	together(increment, increment)
	return bugIf(load() != 2)
}

// losesUpdateUnder is losesUpdate for a counter that is read and written under a lock.
func losesUpdateUnder(reading, writing sync.Locker) error {
	count := 0
	load := func() int {
		reading.Lock()
		defer reading.Unlock()
		return count
	}
	return losesUpdate(load, func(n int) {
		writing.Lock()
		defer writing.Unlock()
		count = n
	})
}

// seesBetween returns errBug if look, on one goroutine, reports true while change runs on another.
func seesBetween(change func(), look func() bool) error {
	var seen bool
	together(change, func() { seen = look() })
	return bugIf(seen)
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// orderBugs each fail only if the search switches at the kind of operation in their name.
var orderBugs = []struct {
	name string
	main func() error
}{
	{"go", func() error {
		var started atomic.Bool
		go started.Store(true)
		return bugIf(started.Load())
	}},
	{"send", func() error {
		c := make(chan int, 3)
		together(func() { c <- 1; c <- 3 }, func() { c <- 2 })
		return bugIf(<-c == 1 && <-c == 2)
	}},
	{"receive", func() error {
		c := make(chan int, 3)
		for n := range 3 {
			c <- n
		}
		return seesBetween(func() { <-c; <-c }, func() bool { return <-c == 1 })
	}},
	{"len", func() error {
		c := make(chan int, 1)
		return seesBetween(func() { c <- 1 }, func() bool {
			before := len(c)
			return len(c) != before
		})
	}},
	{"close", func() error {
		first, second := make(chan struct{}), make(chan struct{})
		return seesBetween(func() { close(first); close(second) },
			func() bool { return isClosed(first) && !isClosed(second) })
	}},
	{"select case", func() error {
		closed := make(chan int)
		close(closed)
		room := make(chan int, 1)
		select {
		case <-closed:
		case <-make(chan int):
			panic("the select took a case that was not ready")
		case room <- 1:
			return errBug
		}
		return nil
	}},
	{"reflect.Select", func() error {
		closed := make(chan int)
		close(closed)
		ready := reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(closed)}
		chosen, _, _ := reflect.Select([]reflect.SelectCase{ready, ready, ready})
		return bugIf(chosen == 2)
	}},
	{"reflect.Value.Send", func() error {
		c := make(chan int, 3)
		send := func(n int) { reflect.ValueOf(c).Send(reflect.ValueOf(n)) }
		together(func() { send(1); send(3) }, func() { send(2) })
		return bugIf(<-c == 1 && <-c == 2)
	}},
	{"Mutex", func() error {
		var mu sync.Mutex
		return losesUpdateUnder(&mu, &mu)
	}},
	{"Mutex.TryLock", func() error {
		var mu sync.Mutex
		return seesBetween(func() { mu.Lock(); defer mu.Unlock() }, func() bool {
			if !mu.TryLock() {
				return true
			}
			mu.Unlock()
			return false
		})
	}},
	{"RWMutex", func() error {
		var rw sync.RWMutex
		return losesUpdateUnder(rw.RLocker(), &rw)
	}},
	{"RWMutex.TryRLock", func() error {
		var rw sync.RWMutex
		return seesBetween(func() { rw.Lock(); defer rw.Unlock() }, func() bool {
			if !rw.TryRLock() {
				return true
			}
			rw.RUnlock()
			return false
		})
	}},
	{"Once", func() error {
		var first, second sync.Once
		var wonFirst, wonSecond bool
		together(func() {
			first.Do(func() { wonFirst = true })
			second.Do(func() { wonSecond = true })
		}, func() {
			first.Do(func() {})
			second.Do(func() {})
		})
		return bugIf(wonFirst && !wonSecond)
	}},
	{"WaitGroup", func() error {
		var group sync.WaitGroup
		var finished atomic.Bool
		group.Add(1)
		go func() {
			group.Done()
			finished.Store(true)
		}()
		group.Wait()
		return bugIf(!finished.Load())
	}},
	{"sync.Map", func() error {
		var m sync.Map
		m.Store("count", 0)
		return losesUpdate(func() int {
			n, _ := m.Load("count")
			return n.(int)
		}, func(n int) { m.Store("count", n) })
	}},
	{"atomic functions", func() error {
		var count int32 //nolint:modernize // The functions are what this case tests.
		return losesUpdate(func() int { return int(atomic.LoadInt32(&count)) },
			func(n int) { atomic.StoreInt32(&count, int32(n)) })
	}},
	{"atomic functions on pointers", func() error {
		count := unsafe.Pointer(new(0))
		return losesUpdate(func() int { return *(*int)(atomic.LoadPointer(&count)) },
			func(n int) { atomic.StorePointer(&count, unsafe.Pointer(&n)) })
	}},
	{"atomic.Uint64", func() error {
		var count atomic.Uint64
		return seesBetween(func() { count.Add(1); count.Add(1) }, func() bool { return count.CompareAndSwap(1, 0) })
	}},
	{"atomic.Pointer", func() error {
		var count atomic.Pointer[int]
		count.Store(new(0))
		return losesUpdate(func() int { return *count.Load() }, func(n int) { count.Store(&n) })
	}},
	{"atomic.Value", func() error {
		var count atomic.Value
		count.Store(0)
		return losesUpdate(func() int { return count.Load().(int) }, func(n int) { count.Store(n) })
	}},
	{"context", func() error {
		ctx, cancel := context.WithCancel(context.Background())
		return seesBetween(cancel, func() bool {
			before := ctx.Err()
			return before == nil && ctx.Err() != nil
		})
	}},
	{"io.Pipe", func() error {
		reader, writer := io.Pipe()
		write := func(text string) { _, _ = io.WriteString(writer, text) }
		go func() {
			together(func() { write("a"); write("b") }, func() { write("c"); write("d") })
			_ = writer.Close()
		}()
		text, _ := io.ReadAll(reader)
		return bugIf(string(text) == "cdab")
	}},
	{"Timer.Stop", func() error {
		first, second := time.NewTimer(time.Hour), time.NewTimer(time.Hour)
		return seesBetween(func() { first.Stop(); second.Stop() }, func() bool { return !first.Stop() && second.Stop() })
	}},
}

func TestSearchFindsTheBugAtEachKindOfOperation(t *testing.T) {
	for _, tt := range orderBugs {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) { requireBug(e, program(tt.main)) })
	}
}

func TestSearchFindsDeadlocksThatNeedAnOrder(t *testing.T) {
	tests := []struct {
		name   string
		waitIn string
		main   func()
	}{
		{"a signal before the wait", "Cond.Wait", func() {
			cond := sync.NewCond(new(sync.Mutex))
			go cond.Signal()
			cond.L.Lock()
			cond.Wait()
		}},
		{"a writer between two read locks", "RWMutex.RLock", func() {
			var rw sync.RWMutex
			read := func() { rw.RLock(); defer rw.RUnlock() }
			together(func() { rw.RLock(); defer rw.RUnlock(); read() }, func() { rw.Lock(); defer rw.Unlock() })
		}},
		{"a send that nobody is ready for", "chan receive", func() {
			c := make(chan int)
			go func() {
				select {
				case c <- 1:
				default:
				}
			}()
			<-c
		}},
		{"a Once that waits for its second caller", "Mutex.Lock", func() {
			var once sync.Once
			done := make(chan int)
			together(func() { once.Do(func() {}); close(done) }, func() { once.Do(func() { <-done }) })
		}},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			failure := requireFailure(e, checked(func(*fuzz.Sim) { tt.main() }))
			assert.ErrorIs(e, failure.Err, sched.ErrDeadlock)
			assert.ErrorContains(e, failure.Err, tt.waitIn)
		})
	}
}

// A spinLock waits by calling runtime.Gosched.
type spinLock struct{ held atomic.Bool }

func (l *spinLock) Unlock() { l.held.Store(false) }
func (l *spinLock) Lock() {
	for !l.held.CompareAndSwap(false, true) {
		runtime.Gosched()
	}
}

// A channelLock is held while its one slot is full.
type channelLock chan struct{}

func (l channelLock) Lock()   { l <- struct{}{} }
func (l channelLock) Unlock() { <-l }

func TestLocksExcludeAndDoNotMakeTwoSectionsOne(t *testing.T) {
	tests := []struct {
		name    string
		newLock func() sync.Locker
	}{
		{"Mutex", func() sync.Locker { return new(sync.Mutex) }},
		{"RWMutex", func() sync.Locker { return new(sync.RWMutex) }},
		{"spin lock", func() sync.Locker { return new(spinLock) }},
		{"channel", func() sync.Locker { return make(channelLock, 1) }},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			requirePass(e, checked(func(s *fuzz.Sim) {
				lock := tt.newLock()
				count := 0
				increment := func() {
					lock.Lock()
					defer lock.Unlock()
					read := count
					runtime.Gosched()
					count = read + 1
				}
				together(increment, increment, increment)
				require.Equal(s, 3, count)
			}))
			requireBug(e, program(func() error {
				lock := tt.newLock()
				return losesUpdateUnder(lock, lock)
			}))
		})
	}
}

func TestCondPassesEveryItemOnce(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(s *fuzz.Sim) {
			cond := sync.NewCond(new(sync.Mutex))
			items := 0
			put := func() {
				cond.L.Lock()
				items++
				cond.L.Unlock()
				cond.Signal()
			}
			take := func() {
				cond.L.Lock()
				defer cond.L.Unlock()
				for items == 0 {
					cond.Wait()
				}
				items--
			}
			together(take, take, put, put)
			require.Zero(s, items)
		}))
	})
}

func TestBusyLoopsEndWithoutGosched(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, checked(func(*fuzz.Sim) {
			var set atomic.Bool
			go set.Store(true)
			for !set.Load() {
				continue
			}
			always, done := make(chan int), make(chan int)
			close(always)
			close(done)
			for {
				select {
				case <-always:
				case <-done:
					return
				}
			}
		}), fuzz.Runs(30), fuzz.MaxSteps(2000))
	})
}

func TestSelectTakesItsFirstReadyReceiveByDefault(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		requirePass(e, program(func() error {
			closed := make(chan int)
			close(closed)
			select {
			case <-make(chan int):
			case <-closed:
				return nil
			case <-closed:
			}
			return errBug
		}), fuzz.Using(fuzz.Exhaustive(0)))
	})
}
