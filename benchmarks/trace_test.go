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

// eventsPerSwitch are a yield's checkpoint, suspend and resume.
const eventsPerSwitch = 3

// yielders returns a task whose children switch n times in all.
func yielders(n int) func(*sched.Task) error {
	return func(t *sched.Task) error { return workloads.Yielders(t, n) }
}

// One op is a Handoff switch on the real clock, without an observer and with one.
// An event's cost includes the loop's share: building it, and reading the clock.
func BenchmarkObserver(b *testing.B) {
	for _, name := range []string{"Ring", "Recorder"} {
		b.Run(name, func(b *testing.B) {
			recorder := trace.NewRecorder(io.Discard)
			observe := recorder.Observe
			if name == "Ring" {
				observe = trace.NewRing(100_000).Observe
			}
			plain, observed := sched.NewLoop(), sched.NewLoop(sched.WithObserver(observe))
			const rounds = 20 // interleaved, so that both see the same machine
			timed := func(loop *sched.Loop) float64 {
				began := time.Now()
				check(b, loop.Run(b.Context(), yielders(b.N/rounds)))
				return float64(time.Since(began)) / float64(b.N)
			}
			b.ResetTimer()
			var bare, with float64
			for range rounds {
				bare, with = bare+timed(plain), with+timed(observed)
			}
			event := (with - bare) / eventsPerSwitch
			check(b, errors.Join(plain.Close(), observed.Close()))
			check(b, recorder.Close())
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(bare, "ns/switch")
			b.ReportMetric(event, "ns/event")
			b.ReportMetric(event/bare, "switches/event")
		})
	}
}

// One op reads a trace and summarizes it.
func BenchmarkRead(b *testing.B) {
	for _, events := range []int{10_000, 100_000, 1_000_000} {
		b.Run(fmt.Sprint(events), func(b *testing.B) {
			var file bytes.Buffer
			recorder := trace.NewRecorder(&file)
			check(b, sched.Run(b.Context(), yielders(events/eventsPerSwitch), sched.WithObserver(recorder.Observe)))
			check(b, recorder.Close())
			read := 0
			for b.Loop() {
				recorded, err := trace.Read(bytes.NewReader(file.Bytes()))
				check(b, err)
				check(b, recorded.WriteSummary(io.Discard))
				read += recorded.Len()
			}
			b.ReportMetric(float64(b.Elapsed())/float64(read), "ns/event")
		})
	}
}
