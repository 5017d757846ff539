package benchmarks

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"testing"
	"time"

	"github.com/baton/baton/benchmarks/internal/workloads"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// eventsPerSwitch counts the events of one Yield: a checkpoint, a suspend and a resume.
const eventsPerSwitch = 3

// yielders returns a task whose children switch n times in total.
func yielders(n int) func(*sched.Task) error {
	return func(task *sched.Task) error { return workloads.Yielders(task, n) }
}

// BenchmarkObserver measures a Handoff switch on the real clock, with and without an observer. The
// cost of an event includes the loop's share, which is building the event and reading the clock.
func BenchmarkObserver(b *testing.B) {
	for _, name := range []string{"Ring", "Recorder"} {
		b.Run(name, func(b *testing.B) {
			recorder := trace.NewRecorder(io.Discard)
			observe := recorder.Observe
			if name == "Ring" {
				observe = trace.NewRing(100_000).Observe
			}
			plain := sched.NewLoop()
			observed := sched.NewLoop(sched.WithObserver(observe))

			// The two loops alternate, so that a change in the machine's speed affects both.
			const rounds = 20
			timeRound := func(loop *sched.Loop) time.Duration {
				began := time.Now()
				check(b, loop.Run(b.Context(), yielders(b.N/rounds)))
				return time.Since(began)
			}
			b.ResetTimer()
			var plainTime, observedTime time.Duration
			for range rounds {
				plainTime += timeRound(plain)
				observedTime += timeRound(observed)
			}
			check(b, errors.Join(plain.Close(), observed.Close()))
			check(b, recorder.Close())

			perSwitch := float64(plainTime) / float64(b.N)
			perEvent := float64(observedTime-plainTime) / float64(b.N) / eventsPerSwitch
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(perSwitch, "ns/switch")
			b.ReportMetric(perEvent, "ns/event")
			b.ReportMetric(perEvent/perSwitch, "switches/event")
		})
	}
}

// BenchmarkRead measures reading a trace and summarizing it.
func BenchmarkRead(b *testing.B) {
	for _, events := range []int{10_000, 100_000, 1_000_000} {
		b.Run(fmt.Sprint(events), func(b *testing.B) {
			var file bytes.Buffer
			recorder := trace.NewRecorder(&file)
			check(b, sched.Run(b.Context(), yielders(events/eventsPerSwitch), sched.WithObserver(recorder.Observe)))
			check(b, recorder.Close())
			eventsRead := 0
			for b.Loop() {
				recorded, err := trace.Read(bytes.NewReader(file.Bytes()))
				check(b, err)
				check(b, recorded.WriteSummary(io.Discard))
				eventsRead += recorded.Len()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(eventsRead), "ns/event")
		})
	}
}
