package realbugs

import (
	"testing"
	"time"

	"github.com/alitto/pond"
)

// In pond v1.7.0, the goroutine that stops idle workers can send on the channel that StopAndWait
// has closed. Its ticker must fire while the test is running, which never happens inside
// synctest.Test. So this test has no bubble, and needs batontest's -all flag.
func TestPondStopsWhileItsWorkerIsIdle(t *testing.T) {
	// With a queue of 1, the search also finds a deadlock that v1.7.1 has: the same goroutine fills
	// the queue, and is still sending to it when the worker exits.
	const queueSize = 1000
	pool := pond.New(1, queueSize, pond.IdleTimeout(50*time.Microsecond))
	ran := false
	pool.SubmitAndWait(func() { ran = true })
	pool.StopAndWait()
	if !ran {
		t.Error("the task did not run")
	}
}
