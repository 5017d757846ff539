package fuzz

import (
	"sync"
	"time"
	"weak"
)

// A ballast spaces out garbage collections. A search keeps so little alive that it would have
// one every few milliseconds, and its workers would wait for each other in them. GOGC would do
// the same, but is the user's to set. All the searches of a process share one.
type ballast [16 << 20]byte

// ballastAfter spares the searches that are too short to repay it.
const ballastAfter = 10 * time.Millisecond

var shared struct {
	sync.Mutex
	weak.Pointer[ballast]
}

func holdBallast() *ballast {
	shared.Lock()
	defer shared.Unlock()
	b := shared.Value()
	if b == nil {
		b = new(ballast)
		shared.Pointer = weak.Make(b)
	}
	return b
}
