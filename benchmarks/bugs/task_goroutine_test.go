package bugs

import (
	"reflect"
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// A goroutineRun implements task with goroutines. All the goroutines of one run share it.
type goroutineRun struct {
	goroutines sync.WaitGroup
	failed     atomic.Bool
	deadlocked chan struct{} // closed to make the blocked goroutines exit
}

// failsOnGoroutines runs p once in a synctest bubble, and reports whether it failed. A run that is
// still blocked after an hour of virtual time has deadlocked.
func failsOnGoroutines(t *testing.T, p program) bool {
	g := new(goroutineRun)
	synctest.Test(t, func(*testing.T) {
		g.deadlocked = make(chan struct{}) // The channel must be made inside the bubble.
		timer := time.AfterFunc(time.Hour, func() {
			g.failed.Store(true)
			close(g.deadlocked)
		})
		defer timer.Stop()
		g.Go("main", p)
		g.goroutines.Wait()
	})
	return g.failed.Load()
}

func (g *goroutineRun) Go(_ string, body program) { g.goroutines.Go(func() { body(g) }) }
func (*goroutineRun) Yield()                      { runtime.Gosched() }
func (*goroutineRun) Sleep(d time.Duration)       { time.Sleep(d) }
func (*goroutineRun) Unlock(m *mutex)             { <-m.held }
func (*goroutineRun) Close(q *queue)              { close(q.ch) }

func (g *goroutineRun) Assert(ok bool, _ string) {
	if !ok {
		g.failed.Store(true)
	}
}

func (g *goroutineRun) Lock(m *mutex) {
	select {
	case m.held <- struct{}{}:
	case <-g.deadlocked:
		runtime.Goexit()
	}
}

func (g *goroutineRun) Select(cases ...selectCase) int {
	// The first channel case is the deadlock, so the caller's cases start at index 1.
	channelCases := []reflect.SelectCase{receiveCase(g.deadlocked)}
	channelCases = append(channelCases, channelCasesOf(cases)...)
	index, _, received := reflect.Select(channelCases)
	if index == 0 {
		runtime.Goexit()
	}
	chosen := index - 1
	if cases[chosen].get != nil && !received {
		return queueClosed
	}
	return chosen
}

func channelCasesOf(cases []selectCase) []reflect.SelectCase {
	var channelCases []reflect.SelectCase
	for _, c := range cases {
		switch {
		case c.get != nil:
			channelCases = append(channelCases, receiveCase(c.get.ch))
		case c.put != nil:
			channelCases = append(channelCases, sendCase(c.put.ch))
		default:
			channelCases = append(channelCases, receiveCase(time.After(c.after)))
		}
	}
	return channelCases
}

func receiveCase[T any](ch <-chan T) reflect.SelectCase {
	return reflect.SelectCase{Dir: reflect.SelectRecv, Chan: reflect.ValueOf(ch)}
}

func sendCase(ch chan<- struct{}) reflect.SelectCase {
	return reflect.SelectCase{Dir: reflect.SelectSend, Chan: reflect.ValueOf(ch), Send: reflect.ValueOf(struct{}{})}
}
