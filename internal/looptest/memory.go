package looptest

import (
	"runtime"
	"weak"
)

// A Payload is a value that is large enough to have an allocation of its own.
type Payload [64]byte

// A Tracker makes payloads, and counts those that are still in memory. The zero Tracker
// is ready to use.
type Tracker struct{ payloads []weak.Pointer[Payload] }

// New returns a new payload.
func (tr *Tracker) New() *Payload {
	payload := new(Payload)
	tr.payloads = append(tr.payloads, weak.Make(payload))
	return payload
}

// Live collects garbage, and returns the number of payloads that remain.
func (tr *Tracker) Live() int {
	runtime.GC()
	live := 0
	for _, pointer := range tr.payloads {
		if pointer.Value() != nil {
			live++
		}
	}
	return live
}

// LiveHeap collects garbage, and returns the number of heap bytes that remain.
func LiveHeap() int64 {
	runtime.GC()
	runtime.GC() // The first collection only moves the contents of a sync.Pool aside.
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}
