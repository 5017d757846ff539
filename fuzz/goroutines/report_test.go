package goroutines_test

import (
	"bytes"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// A bank has two locks, which its two methods take in opposite orders.
type bank struct{ accounts, ledger sync.Mutex }

func (b *bank) deposit() {
	b.accounts.Lock()
	defer b.accounts.Unlock()
	b.ledger.Lock() // deposit waits
	defer b.ledger.Unlock()
}

func (b *bank) audit(done chan<- bool) {
	b.ledger.Lock()
	defer b.ledger.Unlock()
	b.accounts.Lock() // audit waits
	defer b.accounts.Unlock()
	done <- true
}

func openBank() error {
	b := new(bank)
	done := make(chan bool, 1)
	go b.audit(done) // audit starts
	var group sync.WaitGroup
	group.Go(b.deposit)
	<-done // main waits
	return nil
}

// assertLine asserts that one line of text has all the parts, in order.
func assertLine(tb testing.TB, text string, parts ...string) {
	tb.Helper()
	var quoted []string
	for _, part := range parts {
		quoted = append(quoted, regexp.QuoteMeta(part))
	}
	assert.Regexp(tb, strings.Join(quoted, ".*"), text)
}

func TestDeadlockNamesFunctionsLinesAndHolders(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		err := requireFailure(e, program(openBank)).Err
		require.ErrorIs(e, err, sched.ErrDeadlock)
		assertLine(e, err.Error(), "(*bank).deposit", "Mutex.Lock", lineOf(e, "deposit waits"), "held by", "(*bank).audit")
		assertLine(e, err.Error(), "(*bank).audit", "Mutex.Lock", lineOf(e, "audit waits"), "held by", "(*bank).deposit")
		assertLine(e, err.Error(), "openBank", "chan receive", lineOf(e, "main waits"))
	})
}

func TestDeadlockNamesTheHoldersOfAnRWMutex(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		err := requireFailure(e, program(readTwiceAroundAWriter)).Err
		assertLine(e, err.Error(), "writeLock", "RWMutex.Lock", "held by", "readTwiceAroundAWriter")
		assertLine(e, err.Error(), "readTwiceAroundAWriter", "RWMutex.RLock", "held by", "writeLock")
	})
}

func TestDeadlockNamesEachReaderThatRemains(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		err := requireFailure(e, program(func() error {
			var rw sync.RWMutex
			go readForever(&rw)
			go readBriefly(&rw)
			go readAndEnd(&rw)
			letOthersBlock()
			writeLock(&rw)
			return nil
		})).Err
		assertLine(e, err.Error(), "RWMutex.Lock", "held by", "readForever")
		assertLine(e, err.Error(), "RWMutex.Lock", "held by", "readAndEnd", "already ended")
		assert.NotContains(e, err.Error(), "readBriefly")
	})
}

func readAndEnd(rw *sync.RWMutex) { rw.RLock() }

func readForever(rw *sync.RWMutex) {
	rw.RLock()
	select {}
}

func readBriefly(rw *sync.RWMutex) {
	rw.RLock()
	defer rw.RUnlock()
	time.Sleep(time.Second)
}

func writeLock(rw *sync.RWMutex) { rw.Lock() }

func readTwiceAroundAWriter() error {
	var rw sync.RWMutex
	rw.RLock()
	go writeLock(&rw)
	letOthersBlock()
	rw.RLock()
	return nil
}

func TestStoryNamesFunctionsAndLines(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		story := requireFailure(e, program(openBank)).Story
		assertLine(e, story, "openBank", "starts", "(*bank).audit", lineOf(e, "audit starts"))
		assertLine(e, story, "(*bank).deposit", "Mutex.Lock", lineOf(e, "deposit waits"))
		assertLine(e, story, "openBank", "receives from a channel", lineOf(e, "main waits"))
		assert.NotContains(e, story, "driver")
	})
}

func TestStoryShowsTimersAndPanics(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		story := requireFailure(e, checked(func(*fuzz.Sim) {
			time.AfterFunc(time.Second, explode) // the timer is set
			select {}
		})).Story
		assertLine(e, story, "1s", "fires", lineOf(e, "the timer is set"))
		assertLine(e, story, "explode", "panics", lineOf(e, "it explodes"))
	})
}

func explode() {
	panic("boom") // it explodes
}

func TestTraceNamesFunctionsAndLines(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		var recorded bytes.Buffer
		require.NoError(e, requireFailure(e, program(openBank)).WriteTrace(&recorded))
		assert.Contains(e, recorded.String(), "(*bank).audit")
		assert.Contains(e, recorded.String(), lineOf(e, "audit waits"))
		assert.NotContains(e, recorded.String(), "driver")

		parsed, err := trace.Read(&recorded)
		require.NoError(e, err)
		assert.Empty(e, parsed.Warnings)
	})
}

func TestDumpShowsWhereAGoroutineWaits(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		var dump string
		requirePass(e, func(task *sched.Task, s *fuzz.Sim) error {
			job := goRun(task, func() { go receiveForever(); select {} })
			require.NoError(s, task.Sleep(ms))
			dump = trace.Dump(task).String()
			return job.Close(task)
		}, fuzz.Runs(1))
		assertLine(e, dump, "receiveForever", "chan receive", lineOf(e, "it receives"))
	})
}

func receiveForever() {
	<-make(chan int) // it receives
}

func TestEndlessLoopIsReportedWithItsLine(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		failure := requireFailure(e, checked(func(*fuzz.Sim) {
			c := make(chan int)
			for len(c) == 0 { // it spins
				continue
			}
		}), fuzz.MaxSteps(200))
		assert.ErrorIs(e, failure.Err, fuzz.ErrStepLimit)
		assert.ErrorContains(e, failure.Err, lineOf(e, "it spins"))
	})
}
