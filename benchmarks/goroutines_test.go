package benchmarks

import (
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/baton/baton/benchmarks/internal/workloads"
	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/goroutines"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/sched"
)

// stepsPerRun is how many steps each program below takes, apart from the few that start and end it.
const stepsPerRun = 3000

// BenchmarkGoroutineStep measures one step of an ordinary goroutine in the default search. In each
// iteration it also times bare channel round trips, and it reports the median of the ratios.
func BenchmarkGoroutineStep(b *testing.B) {
	if !gohooks.Installed() {
		b.Skip("this benchmark needs: go run ./cmd/batontest -run '^$' -bench GoroutineStep ./benchmarks")
	}
	for _, work := range []struct {
		name string
		main func() error
	}{
		{"atomic", addInFourGoroutines},
		{"channel", sendToOneGoroutine},
	} {
		b.Run(work.name, func(b *testing.B) {
			var steps, trips, ratios []float64
			for b.Loop() {
				step := timeStep(b, work.main)
				trip := timeRoundTrip(b)
				steps = append(steps, step)
				trips = append(trips, trip)
				ratios = append(ratios, step/trip)
			}
			b.ReportMetric(median(steps), "ns/step")
			b.ReportMetric(median(trips), "ns/trip")
			b.ReportMetric(median(ratios), "trips/step")
		})
	}
}

// timeStep returns the nanoseconds that a whole search of main takes, divided by its steps.
func timeStep(b *testing.B, main func() error) float64 {
	runs := 0 // A search repeats some of its runs, so they are counted here.
	began := time.Now()
	report := fuzz.Search(func(task *sched.Task, _ *fuzz.Sim) error {
		runs++
		return goroutines.Run(task, main)
	}, fuzz.Runs(64))
	took := time.Since(began)
	if report.Failure != nil {
		b.Fatal(report.Failure)
	}
	return float64(took) / float64(runs*stepsPerRun)
}

func timeRoundTrip(b *testing.B) float64 {
	const trips = 200_000
	began := time.Now()
	check(b, workloads.ChannelRoundTrips(trips))
	return float64(time.Since(began)) / trips
}

func median(values []float64) float64 {
	slices.Sort(values)
	return values[len(values)/2]
}

// addInFourGoroutines takes one step for each addition.
func addInFourGoroutines() error {
	const adders = 4
	var total atomic.Int64
	var group sync.WaitGroup
	for range adders {
		group.Go(func() {
			for range stepsPerRun / adders {
				total.Add(1)
			}
		})
	}
	group.Wait()
	return nil
}

// sendToOneGoroutine takes three steps for each value: the send, the receive, and the resumption of
// whichever came first and had to wait.
func sendToOneGoroutine() error {
	const values = stepsPerRun / 3
	c := make(chan int)
	go func() {
		for range values {
			<-c
		}
	}()
	for n := range values {
		c <- n
	}
	return nil
}
