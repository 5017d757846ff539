package simnet_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

// probe is two hosts that use everything ten times a second, and fail at anything amiss.
func probe(schedule simnet.Schedule) fuzz.Scenario {
	return func(t *sched.Task, _ *fuzz.Sim) error {
		w, boots := must(simnet.New(t, simnet.Config{})), 0
		for _, pair := range [][2]string{{"a", "b"}, {"b", "a"}} {
			w.Start(pair[0], func(t *sched.Task, m simnet.Machine) error {
				if boots++; boots > 2 {
					return errors.New("a restart")
				}
				return probeFrom(t, m, pair[1]+":1")
			}, sched.Daemon())
		}
		if err := t.Sleep(100 * ms); err != nil {
			return err
		}
		return w.Chaos(t, 3*sec, schedule)
	}
}

func probeFrom(t *sched.Task, m simnet.Machine, peer string) error {
	listener, socket, file := must(m.Listen(t, ":1")), must(m.ListenPacket(t, ":1")), create(t, m, "f", "")
	out, in, p := must(m.Dial(t, peer)), must(listener.Accept(t)), make([]byte, 10)
	every := func(do func(t *sched.Task, text []byte) error) {
		t.Go(func(t *sched.Task) error {
			for i := 0; ; i++ {
				began := t.Now()
				if err := errors.Join(do(t, fmt.Appendf(nil, "%04d", i)), t.Sleep(100*ms)); err != nil {
					return err
				}
				if t.Now().Sub(began) > 2*sec || !m.WallClock().Equal(t.Now()) {
					return errors.New("the time is wrong")
				}
			}
		})
	}
	every(func(t *sched.Task, text []byte) error { return socket.WriteTo(t, text, peer) })
	every(func(_ *sched.Task, text []byte) error { return errorOf(out.Write(text)) })
	every(func(_ *sched.Task, text []byte) error { return errorOf(file.Write(text)) })
	t.Go(func(*sched.Task) error {
		for p := make([]byte, 400); ; {
			if n, err := in.Read(p); err != nil {
				return err
			} else if n%4 != 0 {
				return errors.New("a split write")
			}
		}
	})
	for i, last := 0, t.Now(); ; i, last = i+1, t.Now() {
		n, _, err := socket.ReadFrom(t, p)
		if err != nil {
			return err
		}
		if string(p[:n]) != fmt.Sprintf("%04d", i) || t.Now().Sub(last) > 2*sec {
			return errors.New("a datagram is out of turn")
		}
	}
}

func TestEveryKindOfFaultIsFoundShrunkToldAndReplayed(t *testing.T) {
	for kind, want := range map[simnet.Faults]struct{ err, told, shown string }{
		simnet.Crashes:     {"a restart", "plans a crash of", "crashes"},
		simnet.Pauses:      {"time is wrong|out of turn", "plans a pause of", "is paused"},
		simnet.ClockJumps:  {"time is wrong", "plans a clock jump of", "has its clock off by"},
		simnet.Partitions:  {"out of turn", "plans a partition of", "partitions"},
		simnet.Holds:       {"out of turn", "plans a hold of", "holds"},
		simnet.Resets:      {syscall.ECONNRESET.Error(), "plans a reset of", "resets the streams of"},
		simnet.DiskStalls:  {"time is wrong", "plans a disk stall of", "has its disk stall"},
		simnet.FullDisks:   {syscall.ENOSPC.Error(), "plans a full disk of", "has a full disk"},
		simnet.Loss:        {"out of turn", "loses a datagram", ""},
		simnet.Duplication: {"out of turn", "sends a datagram again", ""},
		simnet.Reordering:  {"out of turn", "delays a datagram by", ""},
		simnet.Splitting:   {"a split write", "splits a write of 4 bytes", ""},
		simnet.DiskErrors:  {syscall.EIO.Error(), "fails a write to f on", ""},
	} {
		t.Run(kind.String(), func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				scenario := probe(simnet.Schedule{Faults: kind})
				failure := fuzz.Search(scenario, fuzz.Engine(e.Engine), fuzz.Shrink(100)).Failure
				require.NotNil(e, failure)
				assert.Regexp(e, want.err, failure.Err.Error())
				assert.LessOrEqual(e, failure.Deviations, 2, "the fault, and perhaps the seed: %v", failure)
				assert.EqualError(e, fuzz.Replay(failure.Token, scenario), failure.Err.Error())
				assert.Regexp(e, `> \d+ [^>]*`+want.told, words(failure.Story))
				assert.Contains(e, failure.Story, want.shown)

				var recording, page strings.Builder
				require.NoError(e, failure.WriteTrace(&recording))
				require.NoError(e, must(trace.Read(strings.NewReader(recording.String()))).WriteHTML(&page, "test"))
				assert.Contains(e, page.String(), "deviation: "+want.told)
				assert.Contains(e, page.String(), want.shown)
			})
		})
	}
}

func TestTheProbePassesWithoutFaults(t *testing.T) {
	quiet := probe(simnet.Schedule{Faults: simnet.Pauses, Longest: ms})
	assert.Nil(t, fuzz.Search(quiet, fuzz.Runs(100)).Failure)
}

// kindsIn returns the kinds of fault that a run of one seed has planned.
func kindsIn(e *looptest.Env, seed uint64, schedule simnet.Schedule) (kinds []string) {
	require.NoError(e, e.Simulate(func(t *sched.Task) error {
		l := newLab(e, t, simnet.Config{Seed: seed})
		l.box("a")
		l.box("b")
		return l.Chaos(t, 10*time.Minute, schedule)
	}, sched.WithObserver(func(event sched.Event) {
		if plan, ok := strings.CutPrefix(event.Op, "plans a "); ok {
			kind, _, _ := strings.Cut(plan, " of ")
			kinds = append(kinds, kind)
		}
	})))
	return slices.Compact(slices.Sorted(slices.Values(kinds)))
}

func TestTheKindsOfFaultVaryFromRunToRun(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		sizes := map[int]bool{}
		for seed := range uint64(40) {
			sizes[len(kindsIn(e, seed, simnet.Schedule{}))] = true
			kinds := kindsIn(e, seed, simnet.Schedule{Faults: simnet.Holds, Always: simnet.Pauses})
			assert.Contains(e, kinds, "pause")
			assert.Subset(e, []string{"hold", "pause"}, kinds)
		}
		assert.True(e, sizes[1] && sizes[3] && sizes[8], sizes)
	})
}

func TestChaosEndsItsFaultsAndSparesOtherHosts(t *testing.T) {
	for seed := range uint64(30) {
		inLab(t, simnet.Config{Seed: seed}, func(l *lab, t *sched.Task) {
			a, b, spared := l.box("a"), l.box("b"), l.box("spared")
			first := spared.Machine
			chaos := t.Go(func(t *sched.Task) error {
				return l.Chaos(t, sched.Forever, simnet.Schedule{Hosts: []*simnet.Host{a.Host, b.Host}, Always: simnet.AllFaults})
			})
			l.sleep(20*sec + 400*ms)
			require.NoError(l, chaos.Close(t))
			l.sleep(0)
			assert.Same(l, first, spared.Machine)
			for _, from := range []*box{a, b, spared} {
				began := t.Now()
				one, other := connect(t, from, a, "a:0")
				send(one, "x")
				receive(other, 1)
				send(must(from.OpenFile(t, "f", os.O_CREATE|os.O_WRONLY)), "x")
				assert.Less(l, t.Now().Sub(began), 20*ms)
				assert.Equal(l, t.Now(), from.WallClock())
			}
		})
	}
}

func TestChaosLeavesTheTestsOwnFaultsAlone(t *testing.T) {
	inLab(t, steady, func(l *lab, t *sched.Task) {
		a, b, down := l.box("a"), l.box("b"), l.box("down")
		down.Crash()
		a.Links(b.Host).Partition()
		require.NoError(l, l.Chaos(t, time.Minute, simnet.Schedule{Faults: simnet.Crashes, Always: simnet.Crashes | simnet.Partitions}))
		l.sleep(0)
		assert.False(l, down.Running())
		assert.ErrorIs(l, errorOf(a.Dial(t, "b:1")), syscall.ETIMEDOUT)
	})
}

func TestChaosDoesNotUndoWhatTheTestDoesMeanwhile(t *testing.T) {
	for seed := range uint64(30) {
		inLab(t, simnet.Config{Seed: seed}, func(l *lab, t *sched.Task) {
			stopped, crashed, paused, cut, held, other := l.box("a"), l.box("b"), l.box("c"), l.box("d"), l.box("e"), l.box("f")
			storm := func(kinds simnet.Faults, boxes ...*box) {
				schedule := simnet.Schedule{Faults: kinds, Always: kinds, Longest: time.Minute}
				for _, b := range boxes {
					schedule.Hosts = append(schedule.Hosts, b.Host)
				}
				t.Go(func(t *sched.Task) error { return l.Chaos(t, 10*sec, schedule) })
			}
			storm(simnet.Crashes, stopped, crashed)
			storm(simnet.Pauses, paused)
			storm(simnet.Partitions|simnet.Holds, cut, held)
			storm(simnet.ClockJumps, other)
			l.sleep(5 * sec)
			stopped.Stop()
			crashed.Crash()
			paused.Pause()
			cut.Links().Partition()
			held.Links().Hold()
			other.SetClockOffset(time.Hour)
			l.sleep(time.Minute)

			assert.False(l, stopped.Running() || crashed.Running())
			for _, b := range []*box{cut, held} {
				assert.ErrorIs(l, errorOf(b.Dial(t, "f:1")), syscall.ETIMEDOUT)
			}
			assert.Equal(l, t.Now().Add(time.Hour), other.WallClock())
			for child := range t.Children() {
				assert.Equal(l, child.Name() == "c", child.State().In.State().Paused)
			}
		})
	}
}

func TestTheWorldWaitsForAHostThatChaosWillRestart(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		report := fuzz.Search(func(t *sched.Task, s *fuzz.Sim) error {
			w, boots := must(simnet.New(t, steady)), 0
			server := w.Start("server", func(t *sched.Task, _ simnet.Machine) error { return looptest.Hang(t) }, sched.Daemon())
			client := w.Start("client", func(t *sched.Task, _ simnet.Machine) error {
				boots++
				s.Sometimes("it restarts", boots > 1)
				err := t.Sleep(100 * ms)
				assert.True(s, server.Running())
				return err
			})
			t.Go(func(t *sched.Task) error {
				return w.Chaos(t, sched.Forever, simnet.Schedule{Hosts: []*simnet.Host{client}, Faults: simnet.Crashes, Every: 100 * ms})
			}, sched.Daemon())
			return nil
		}, fuzz.Engine(e.Engine), fuzz.Runs(200))
		assert.Nil(e, report.Failure)
		assert.NoError(e, report.Unmet)
	})
}

func TestFaultsPrintTheirNames(t *testing.T) {
	assert.Equal(t, "Crashes|DiskErrors Faults(0x0)", fmt.Sprint(simnet.DiskErrors|simnet.Crashes, simnet.Faults(0)))
}
