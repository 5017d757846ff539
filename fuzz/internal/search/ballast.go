package search

import (
	"sync"
	"time"
	"weak"
)

// A ballast is unused memory that spaces out garbage collections. A search keeps so little alive
// that it would otherwise have a collection every few milliseconds, in which its workers would
// wait for each other. Raising GOGC would do the same, but that setting belongs to the user.
type ballast [16 << 20]byte

// ballastDelay is how long a search goes without a ballast. A shorter search would not recover
// the cost of allocating one.
const ballastDelay = 10 * time.Millisecond

var (
	ballastMu      sync.Mutex
	currentBallast weak.Pointer[ballast] // guarded by ballastMu
)

// sharedBallast returns the one ballast that all the searches of a process share. It can be
// collected once no search refers to it.
func sharedBallast() *ballast {
	ballastMu.Lock()
	defer ballastMu.Unlock()
	b := currentBallast.Value()
	if b == nil {
		b = new(ballast)
		currentBallast = weak.Make(b)
	}
	return b
}
