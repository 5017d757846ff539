package correct

import (
	cryptorand "crypto/rand"
	"io"
	"maps"
	"math/rand/v2"
	"net"
	"slices"
	"time"

	"example.com/cases/helpers"
	"github.com/baton/baton/sched"
)

func deterministic(t *sched.Task, random *rand.Rand, conn *net.TCPConn) error {
	_ = t.Now().Sub(time.Unix(0, 0)) > time.Second && t.Now().After(time.Time{})
	random.IntN(6)
	rand.New(rand.NewPCG(1, 2)).IntN(6)
	cryptorand.Text()
	helpers.LogTimestamp()
	conn.SetDeadline(time.Now().Add(time.Second))
	_, err := sched.Await(t, func(resume func(int, error) bool) io.Closer {
		time.AfterFunc(time.Second, func() { resume(time.Now().Second(), nil) })
		return nil
	})
	return err
}

func mapRanges(t *sched.Task, sizes map[string]int) {
	var bodies []func(*sched.Task) error
	for name, size := range sizes {
		print(name, size)
		bodies = append(bodies, func(t *sched.Task) error { return t.Yield() })
	}
	for range sizes {
		t.Go(sched.Idle)
	}
	for _, name := range slices.Sorted(maps.Keys(sizes)) {
		t.Go(sched.Idle, sched.Name(name))
	}
}

type timeSource struct{ clock func() time.Time }

func (s timeSource) now() time.Time {
	if s.clock != nil {
		return s.clock()
	}
	return time.Now()
}

func nearlyNondeterministic(t *sched.Task, s timeSource, conn *net.TCPConn, sizes map[string]int) {
	s.now()
	deadline := time.Now().Add(time.Second)
	conn.SetReadDeadline(deadline)
	for name := range sizes {
		if name == "main" {
			t.Go(sched.Idle)
		}
	}
}
