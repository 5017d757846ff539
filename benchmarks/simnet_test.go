package benchmarks

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
)

// gossip has each host send datagrams to the others in turn, until there have been so many in all.
func gossip(t *sched.Task, hosts, messages int) error {
	world, err := simnet.New(t, simnet.Config{})
	if err != nil {
		return err
	}
	addresses := make([]string, hosts)
	for i := range addresses {
		addresses[i] = fmt.Sprint("h", i, ":1")
	}
	for i := range hosts {
		world.Start(fmt.Sprint("h", i), func(t *sched.Task, m simnet.Machine) error {
			socket, err := m.ListenPacket(t, ":1")
			if err != nil {
				return err
			}
			t.Go(func(t *sched.Task) (err error) {
				for p := make([]byte, 64); err == nil; {
					_, _, err = socket.ReadFrom(t, p)
				}
				return err
			}, sched.Daemon())
			for n, p := 0, make([]byte, 64); n < messages/hosts && err == nil; n++ {
				pause := time.Millisecond + time.Duration(m.Rand().Int64N(int64(time.Millisecond)))
				err = errors.Join(t.Sleep(pause), socket.WriteTo(t, p, addresses[(i+1+n%(hosts-1))%hosts]))
			}
			return errors.Join(err, t.Sleep(time.Second))
		})
	}
	return nil
}

func BenchmarkSimulatedMessage(b *testing.B) {
	const messages = 50_000
	for _, mode := range []string{"plain", "searched"} {
		for _, hosts := range []int{5, 50} {
			b.Run(fmt.Sprintf("%s/hosts=%d", mode, hosts), func(b *testing.B) {
				runs, scenario := 1, func(t *sched.Task, _ *fuzz.Sim) error { return gossip(t, hosts, messages) }
				for b.Loop() {
					if mode == "plain" {
						main := func(t *sched.Task) error { return scenario(t, nil) }
						require.NoError(b, sched.Run(context.Background(), main, sched.WithVirtualTime(), sched.WithEngine(coro.Direct)))
					} else {
						runs = 2 * 4 // a search makes each of its first runs twice
						require.Nil(b, fuzz.Search(scenario, fuzz.Runs(4), fuzz.MaxSteps(20*messages)).Failure)
					}
				}
				b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*runs*messages), "ns/message")
			})
		}
	}
}
