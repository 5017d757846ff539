package simnet_test

import (
	"math"
	"net"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestUnknownHostIsNamedInTheError(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		a := w.addHost("a")
		for _, err := range []error{
			errorOf(a.Dial(task, "nobody:1")),
			errorOf(a.Listen(task, "nobody:1")),
			must(a.ListenPacket(task, ":0")).WriteTo(task, nil, "nobody:1"),
		} {
			assert.ErrorAs(t, err, new(*net.DNSError))
			assert.ErrorContains(t, err, "lookup nobody: no such host in this simulated world")
		}
		w.addHost("nobody")
		assert.ErrorIs(t, errorOf(a.Dial(task, "nobody:1")), syscall.ECONNREFUSED)
		assert.ErrorIs(t, errorOf(a.Listen(task, "nobody:1")), syscall.EADDRNOTAVAIL)
	})
}

func TestLinkIsValidated(t *testing.T) {
	for _, tc := range []struct {
		name string
		link simnet.Link
		want string
	}{
		{"rate above 1", simnet.Link{Loss: 5}, "Link.Loss is 5: it is a probability, from 0 to 1"},
		{"negative rate", simnet.Link{Duplication: -0.1}, "Link.Duplication is -0.1"},
		{"NaN rate", simnet.Link{Reordering: math.NaN()}, "Link.Reordering is NaN"},
		{"infinite rate", simnet.Link{Splitting: math.Inf(1)}, "Link.Splitting is +Inf"},
		{"negative delay", simnet.Link{MaxDelay: -sec}, "Link.MaxDelay is -1s"},
		{"reversed latencies", simnet.Link{MinLatency: sec, MaxLatency: ms}, "latencies from 1s to 1ms"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
				w.addHost("a")
				assert.ErrorContains(t, errorOf(simnet.New(task, simnet.Config{Link: tc.link})), tc.want)
				assert.ErrorContains(t, w.Links().Set(tc.link), tc.want)
			})
		})
	}
}

func TestDriveIsValidated(t *testing.T) {
	for _, tc := range []struct {
		name  string
		drive simnet.Drive
		want  string
	}{
		{"rate above 1", simnet.Drive{Errors: 2}, "Drive.Errors is 2"},
		{"negative capacity", simnet.Drive{Capacity: -1}, "Drive.Capacity is -1"},
		{"negative latency", simnet.Drive{MinLatency: -sec}, "latencies from -1s"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
				assert.ErrorContains(t, errorOf(simnet.New(task, simnet.Config{Drive: tc.drive})), tc.want)
				assert.ErrorContains(t, w.addHost("a").SetDrive(tc.drive), tc.want)
			})
		})
	}
}

func TestScheduleIsValidated(t *testing.T) {
	for _, tc := range []struct {
		name     string
		schedule simnet.Schedule
		want     string
	}{
		{"negative Every", simnet.Schedule{Every: -sec}, "Schedule.Every is -1s"},
		{"negative Longest", simnet.Schedule{Longest: -sec}, "Schedule.Longest is -1s"},
		{"unknown kind", simnet.Schedule{Always: 1 << 20}, "unknown Faults(0x100000)"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
				w.addHost("a")
				assert.ErrorContains(t, w.Chaos(task, sec, tc.schedule), tc.want)
			})
		})
	}
}

func TestChaosRejectsInvalidHosts(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		chaosOn := func(hosts ...*simnet.Host) error { return w.Chaos(task, sec, simnet.Schedule{Hosts: hosts}) }
		assert.ErrorContains(t, chaosOn(), "no hosts")

		a := w.addHost("a")
		assert.ErrorContains(t, chaosOn(a.Host, a.Host), "Hosts has a twice")

		foreign := newTestWorld(w.env, task, fixedLatency).addHost("a")
		assert.ErrorContains(t, chaosOn(foreign.Host), "Hosts[0] is an unknown host")

		task.Go(func(task *sched.Task) error { return w.Chaos(task, sec, simnet.Schedule{}) })
		assert.ErrorContains(t, chaosOn(), "already in another call")
	})
}

func TestMisusePanics(t *testing.T) {
	for _, tc := range []struct {
		name   string
		misuse func(w *testWorld, a *testHost)
		want   string
	}{
		{"duplicate name", func(w *testWorld, _ *testHost) { w.addHost("a") }, "already has that host"},
		{"invalid name", func(w *testWorld, _ *testHost) { w.addHost("a:1") }, `Start("a:1"): a host's`},
		{"local name", func(w *testWorld, _ *testHost) { w.addHost("localhost") }, "is not a local address"},
		{"nil program", func(w *testWorld, _ *testHost) { w.Start("b", nil) }, "Start with a nil program"},
		{"host of another world", func(w *testWorld, a *testHost) {
			foreign := newTestWorld(w.env, w.task, fixedLatency).addHost("b")
			a.Links(foreign.Host)
		}, "link to an unknown host"},
		{"task of another loop", func(w *testWorld, a *testHost) {
			_, _ = a.List(w.env.Loop().Root())
		}, "a task of another loop"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, _ *sched.Task) {
				a := w.addHost("a")
				assert.Contains(t, looptest.PanicText(func() { tc.misuse(w, a) }), tc.want)
			})
		})
	}
}
