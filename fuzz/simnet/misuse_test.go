package simnet_test

import (
	"errors"
	"maps"
	"math"
	"net"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestAnUnknownHostIsNamed(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a := l.box("a")
		for _, err := range []error{
			errorOf(a.Dial(t, "nobody:1")), errorOf(a.Listen(t, "nobody:1")), must(a.ListenPacket(t, ":0")).WriteTo(t, nil, "nobody:1"),
		} {
			assert.ErrorAs(l, err, new(*net.DNSError))
			assert.ErrorContains(l, err, "lookup nobody: no such host in this simulated world")
		}
		l.box("nobody")
		assert.ErrorIs(l, errorOf(a.Dial(t, "nobody:1")), syscall.ECONNREFUSED)
		assert.ErrorIs(l, errorOf(a.Listen(t, "nobody:1")), syscall.EADDRNOTAVAIL)
	})
}

func TestASenselessSettingIsNamed(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a := l.box("a")
		for want, link := range map[string]simnet.Link{
			"Link.Loss is 5: it is a probability, from 0 to 1": {Loss: 5},
			"Link.Duplication is -0.1":                         {Duplication: -0.1},
			"Link.Reordering is NaN":                           {Reordering: math.NaN()},
			"Link.Splitting is +Inf":                           {Splitting: math.Inf(1)},
			"Link.MaxDelay is -1s":                             {MaxDelay: -sec},
			"latencies from 1s to 1ms":                         {MinLatency: sec, MaxLatency: ms},
		} {
			assert.ErrorContains(l, errorOf(simnet.New(t, simnet.Config{Link: link})), want)
			assert.ErrorContains(l, l.Links().Set(link), want)
		}
		for want, drive := range map[string]simnet.Drive{
			"Drive.Errors is 2": {Errors: 2}, "Drive.Capacity is -1": {Capacity: -1}, "latencies from -1s": {MinLatency: -sec},
		} {
			assert.ErrorContains(l, errorOf(simnet.New(t, simnet.Config{Drive: drive})), want)
			assert.ErrorContains(l, a.SetDrive(drive), want)
		}
		senseless := map[string]simnet.Schedule{
			"Schedule.Every is -1s":       {Every: -sec},
			"Schedule.Longest is -1s":     {Longest: -sec},
			"unknown Faults(0x100000)":    {Always: 1 << 20},
			"Hosts has a twice":           {Hosts: []*simnet.Host{a.Host, a.Host}},
			"Hosts[0] is an unknown host": {Hosts: []*simnet.Host{newLab(l.Env, t, steady).box("a").Host}},
		}
		for _, want := range slices.Sorted(maps.Keys(senseless)) {
			assert.ErrorContains(l, l.Chaos(t, sec, senseless[want]), want)
		}
		assert.ErrorContains(l, newLab(l.Env, t, steady).Chaos(t, sec, simnet.Schedule{}), "no hosts")
		t.Go(func(t *sched.Task) error { return l.Chaos(t, sec, simnet.Schedule{}) })
		assert.ErrorContains(l, l.Chaos(t, sec, simnet.Schedule{}), "already in another call")
	})
}

func TestMisusePanics(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a, stranger := l.box("a"), newLab(l.Env, t, steady).box("b")
		for want, misuse := range map[string]func(){
			"already has that host":    func() { l.box("a") },
			`Start("a:1"): a host's`:   func() { l.box("a:1") },
			"is not a local address":   func() { l.box("localhost") },
			"Start with a nil program": func() { l.Start("b", nil) },
			"link to an unknown host":  func() { a.Links(stranger.Host) },
			"a task of another loop":   func() { _, _ = a.List(l.Loop().Root()) },
		} {
			assert.Contains(l, looptest.PanicText(misuse), want)
		}
	})
}

func TestRealSaysWhyItCannotServe(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		open := func(dir string) func(*sched.Task) error {
			return func(t *sched.Task) error {
				m, err := simnet.Real(t, dir)
				if err != nil {
					return err
				}
				return errorOf(m.List(t))
			}
		}
		file := filepath.Join(e.TempDir(), "file")
		require.NoError(e, os.WriteFile(file, nil, 0o666))
		assert.ErrorContains(e, e.Simulate(open("")), "Real in virtual time")
		assert.ErrorContains(e, e.Real(open("")), "has no disk")
		assert.ErrorContains(e, e.Real(open(file)), "directory cannot be used")
		assert.NoError(e, e.Real(open(filepath.Join(e.TempDir(), "new", "folder"))))
	})
}

func TestARealMachineEndsWithItsTask(t *testing.T) {
	looptest.SkipOnWasm(t, "real sockets, and its fake ones can be closed twice")
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(t *sched.Task) error {
			var m simnet.Machine
			var socket simnet.PacketConn
			require.NoError(e, t.Scope(func(t *sched.Task) error {
				m = must(simnet.Real(t, e.TempDir()))
				socket = must(m.ListenPacket(t, "127.0.0.1:0"))
				return nil
			}))
			assert.ErrorIs(e, socket.Close(), net.ErrClosed)
			assert.ErrorContains(e, errorOf(m.List(t)), "has ended")
			return nil
		}))
	})
}

func TestARealDeadlineIsOnTheLoopsClock(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		require.NoError(e, e.Real(func(t *sched.Task) error {
			m := must(simnet.Real(t, ""))
			a, b := connect(t, m, m, "127.0.0.1:0")
			send(b, "x")
			return errors.Join(a.SetDeadline(t.Now().Add(time.Hour)), readError(a))
		}, sched.WithClock(clock.NewMock())))
	})
}
