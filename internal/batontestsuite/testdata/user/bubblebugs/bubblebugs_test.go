// Package bubblebugs has bubbles that fail in some orders, each in a different way.
package bubblebugs

import (
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"example.com/user/counter"
)

func TestErrorf(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		t.Log("about to count")
		fmt.Println("printed by the run")
		if n := counter.Lossy(); n != 2 {
			t.Errorf("the count is %d", n) // @errorf
		}
	})
}

func TestFailNow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		if counter.Lossy() != 2 {
			t.FailNow() // @failNow
		}
	})
}

func TestRequire(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		require.Equal(t, 2, counter.Lossy()) // @require
	})
}

func TestAssertOnAnotherGoroutine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		go func() {
			assert.Equal(t, 2, counter.Lossy()) // @assert
		}()
		synctest.Wait()
	})
}

func expectTwo(t *testing.T, n int) {
	t.Helper()
	if n != 2 {
		t.Fatalf("the count is %d", n)
	}
}

func TestHelper(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		expectTwo(t, counter.Lossy()) // @helper
	})
}

func TestOuterT(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		if n := counter.Lossy(); n != 2 {
			t.Fatalf("the count is %d", n) // @outer
		}
	})
}

func TestCleanup(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := counter.Lossy()
		t.Cleanup(func() {
			expectTwo(t, n) // @cleanup
		})
	})
}

func TestSubtests(t *testing.T) {
	t.Run("lossy (it's so)", func(t *testing.T) {
		t.Parallel()
		synctest.Test(t, func(t *testing.T) {
			expectTwo(t, counter.Lossy()) // @subtest
		})
	})
	t.Run("correct", func(t *testing.T) {
		t.Parallel()
		synctest.Test(t, func(t *testing.T) { expectTwo(t, counter.Correct()) })
	})
}

func TestSecondBubble(t *testing.T) {
	var want int
	synctest.Test(t, func(*testing.T) { want = counter.Correct() })
	synctest.Test(t, func(t *testing.T) {
		if n := counter.Lossy(); n != want {
			t.Errorf("the count is %d, not %d", n, want) // @secondBubble
		}
	})
}

func TestSelect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ready := make(chan int)
		close(ready)
		select {
		case <-ready:
		case <-ready:
			t.Error("the second case was chosen") // @select
		}
	})
}

func TestEveryOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		expectTwo(t, counter.Correct()+1) // @everyOrder
	})
}

func closeOnce(c chan int, closed *atomic.Bool) {
	if !closed.Load() {
		closed.Store(true)
		close(c) // @close
	}
}

func TestPanic(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		c := make(chan int)
		var closed atomic.Bool
		go closeOnce(c, &closed)
		go closeOnce(c, &closed)
		synctest.Wait()
	})
}

func TestPanicInTheTest(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		var missing *int
		if counter.Lossy() != 2 {
			*missing = 1 // @nilPointer
		}
	})
}

func TestUnlockOfUnlocked(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		var mu sync.Mutex
		if counter.Lossy() != 2 {
			mu.Unlock() // @unlock
		}
	})
}

func TestExit(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		if counter.Lossy() != 2 {
			os.Exit(3) // @exit
		}
	})
}

func forward(a, b *sync.Mutex) {
	a.Lock()
	defer a.Unlock()
	b.Lock() // @forward
	defer b.Unlock()
}

func backward(a, b *sync.Mutex) {
	b.Lock()
	defer b.Unlock()
	a.Lock() // @backward
	defer a.Unlock()
}

func TestMutexDeadlock(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		var a, b sync.Mutex
		go forward(&a, &b)
		backward(&a, &b)
	})
}

func readTwice(rw *sync.RWMutex) {
	rw.RLock()
	defer rw.RUnlock()
	rw.RLock() // @secondRead
	defer rw.RUnlock()
}

func TestRWMutexDeadlock(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		var rw sync.RWMutex
		go readTwice(&rw)
		rw.Lock() // @writeLock
		defer rw.Unlock()
	})
}

func send(c chan<- int) { c <- 1 } // @send

func TestLeak(t *testing.T) {
	synctest.Test(t, func(*testing.T) {
		c := make(chan int)
		go send(c)
		if counter.Lossy() == 2 {
			<-c
		}
	})
}

func TestDeadlockWithTemporaryFiles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		t.TempDir()
		dir, err := os.MkdirTemp("", "")
		require.NoError(t, err)
		defer os.RemoveAll(dir)
		if counter.Lossy() != 2 {
			select {} // @temporaryFiles
		}
	})
}

func TestAfterTheFailures(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { expectTwo(t, counter.Correct()) })
}
