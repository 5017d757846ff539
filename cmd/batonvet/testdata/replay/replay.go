// Package replay has the mistakes that the replay check must report.
package replay

import (
	"maps"
	randv1 "math/rand"
	"math/rand/v2"
	"time"

	"example.com/cases/helpers"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

func clocks(t *sched.Task, conn simnet.Conn) {
	start := time.Now()                                   // want `time.Now reads the wall clock, .*: use Task.Now`
	_ = time.Since(start)                                 // want `time.Since reads the wall clock`
	_ = time.Until(start)                                 // want `time.Until reads the wall clock`
	_ = conn.SetDeadline(time.Now())                      // want `wall clock`
	_, _ = primitives.Receive(t, time.After(time.Second)) // want `time.After runs on the wall clock.*primitives.After`
	select {
	case <-time.After(time.Second): // want `time.After runs`
	default:
	}
	time.NewTicker(time.Second) // want `use timeout.Tick`
	helpers.Timestamp()         // want `helpers.Timestamp leads to time.Now at helpers.go:\d+, which reads the wall clock`
	jitter()
}

func jitter() time.Duration {
	return rand.N(time.Second) // want `rand.N differs from run to run.*Sim.Rand \(task code gets here from replay.go:28\)`
}

func globalRandomNumbers(t *sched.Task) {
	randv1.Intn(6)                // want `randv1.Intn differs`
	rand.Shuffle(0, nil)          // want `rand.Shuffle differs`
	rand.NewPCG(rand.Uint64(), 1) // want `rand.Uint64 differs`
}

type peers map[string]*primitives.Queue[int]

func mapRanges(t *sched.Task, all peers) {
	for name := range all { // want `a range over all reaches t.Go in a new order in each run.*: range over the sorted keys`
		t.Go(sched.Idle, sched.Name(name))
	}
	for _, q := range all { // want `reaches q.Put`
		if q != nil {
			_ = q.Put(t, 1)
		}
	}
	for name := range maps.Keys(all) { // want `a range over maps.Keys\(all\) reaches start`
		start(t.Loop(), name)
	}
}

func start(l *sched.Loop, name string) { l.Go(sched.Idle, sched.Name(name)) }

func generic[M ~map[string]int](t *sched.Task, m M) {
	for name := range m { // want `a range over m reaches t.Go`
		t.Go(sched.Idle, sched.Name(name))
	}
}
