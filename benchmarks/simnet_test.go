package benchmarks

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
)

const datagramSize = 64

// BenchmarkSimulatedMessage measures one datagram between simulated hosts, on a plain loop and
// under a search.
func BenchmarkSimulatedMessage(b *testing.B) {
	const messages = 50_000
	const searchRuns = 4
	for _, mode := range []struct {
		name      string
		runsPerOp int
		run       func(b *testing.B, hosts int)
	}{
		{"plain", 1, func(b *testing.B, hosts int) {
			main := func(task *sched.Task) error { return startGossip(task, hosts, messages) }
			err := sched.Run(context.Background(), main, sched.WithVirtualTime(), sched.WithEngine(coro.Direct))
			require.NoError(b, err)
		}},
		// A search makes each of its first runs twice, to check that they are deterministic.
		{"searched", 2 * searchRuns, func(b *testing.B, hosts int) {
			scenario := func(task *sched.Task, _ *fuzz.Sim) error { return startGossip(task, hosts, messages) }
			report := fuzz.Search(scenario, fuzz.Runs(searchRuns), fuzz.MaxSteps(20*messages))
			require.Nil(b, report.Failure)
		}},
	} {
		for _, hosts := range []int{5, 50} {
			b.Run(fmt.Sprintf("%s/hosts=%d", mode.name, hosts), func(b *testing.B) {
				for b.Loop() {
					mode.run(b, hosts)
				}
				sent := b.N * mode.runsPerOp * messages
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(sent), "ns/message")
			})
		}
	}
}

// startGossip starts hosts that each send datagrams to the others in turn. They send the given
// number of messages in total.
func startGossip(task *sched.Task, hosts, messages int) error {
	world, err := simnet.New(task, simnet.Config{})
	if err != nil {
		return err
	}
	addresses := make([]string, hosts)
	for i := range addresses {
		addresses[i] = fmt.Sprint("h", i, ":1")
	}
	for i := range hosts {
		world.Start(fmt.Sprint("h", i), func(task *sched.Task, m simnet.Machine) error {
			socket, err := m.ListenPacket(task, ":1")
			if err != nil {
				return err
			}
			task.Go(func(task *sched.Task) error {
				buf := make([]byte, datagramSize)
				for {
					if _, _, err := socket.ReadFrom(task, buf); err != nil {
						return err
					}
				}
			}, sched.Daemon())

			payload := make([]byte, datagramSize)
			for n := range messages / hosts {
				jitter := time.Duration(m.Rand().Int64N(int64(time.Millisecond)))
				if err := task.Sleep(time.Millisecond + jitter); err != nil {
					return err
				}
				offset := 1 + n%(hosts-1) // The offset skips this host.
				if err := socket.WriteTo(task, payload, addresses[(i+offset)%hosts]); err != nil {
					return err
				}
			}
			return task.Sleep(time.Second) // The host stays up to receive the last datagrams.
		})
	}
	return nil
}
