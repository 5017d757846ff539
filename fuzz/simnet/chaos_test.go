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

// detectorScenario returns a scenario that fails on any fault that Chaos injects. It has two hosts,
// each of which runs detectFaults against the other.
func detectorScenario(schedule simnet.Schedule) fuzz.Scenario {
	return func(task *sched.Task, _ *fuzz.Sim) error {
		w := must(simnet.New(task, simnet.Config{}))
		boots := 0
		start := func(name, peer string) {
			w.Start(name, func(task *sched.Task, m simnet.Machine) error {
				boots++
				if boots > 2 {
					return errors.New("a restart")
				}
				return detectFaults(task, m, peer)
			}, sched.Daemon())
		}
		start("a", "b:1")
		start("b", "a:1")
		if err := task.Sleep(100 * ms); err != nil {
			return err
		}
		return w.Chaos(task, 3*sec, schedule)
	}
}

// detectFaults writes to a socket, a stream and a file ten times a second, and reads what the peer
// sends. It fails as soon as anything goes wrong.
func detectFaults(task *sched.Task, m simnet.Machine, peer string) error {
	listener := must(m.Listen(task, ":1"))
	socket := must(m.ListenPacket(task, ":1"))
	file := create(task, m, "f", "")
	out := must(m.Dial(task, peer))
	in := must(listener.Accept(task))
	for _, write := range []func(*sched.Task, []byte) error{
		func(task *sched.Task, p []byte) error { return socket.WriteTo(task, p, peer) },
		func(_ *sched.Task, p []byte) error { return errorOf(out.Write(p)) },
		func(_ *sched.Task, p []byte) error { return errorOf(file.Write(p)) },
	} {
		task.Go(func(task *sched.Task) error { return writeNumbers(task, m, write) })
	}
	task.Go(func(*sched.Task) error { return detectSplitWrites(in) })
	return detectDatagramFaults(task, socket)
}

// writeNumbers writes a four-digit number every 100 ms. It fails if a write fails, if a round takes
// too long, or if the machine's clock is wrong.
func writeNumbers(task *sched.Task, m simnet.Machine, write func(*sched.Task, []byte) error) error {
	for i := 0; ; i++ {
		start := task.Now()
		writeErr := write(task, fmt.Appendf(nil, "%04d", i))
		sleepErr := task.Sleep(100 * ms)
		if err := errors.Join(writeErr, sleepErr); err != nil {
			return err
		}
		if task.Now().Sub(start) > 2*sec || !m.WallClock().Equal(task.Now()) {
			return errors.New("the time is wrong")
		}
	}
}

// detectSplitWrites fails if a read returns part of a number from writeNumbers.
func detectSplitWrites(conn simnet.Conn) error {
	p := make([]byte, 400)
	for {
		n, err := conn.Read(p)
		if err != nil {
			return err
		}
		if n%4 != 0 {
			return errors.New("a split write")
		}
	}
}

// detectDatagramFaults fails unless the numbers from writeNumbers arrive in order and on time.
func detectDatagramFaults(task *sched.Task, socket simnet.PacketConn) error {
	p := make([]byte, 10)
	for i := 0; ; i++ {
		start := task.Now()
		n, _, err := socket.ReadFrom(task, p)
		if err != nil {
			return err
		}
		if string(p[:n]) != fmt.Sprintf("%04d", i) || task.Now().Sub(start) > 2*sec {
			return errors.New("a datagram is out of turn")
		}
	}
}

// collapseSpaces lets a pattern match a story whatever the widths of the story's columns.
func collapseSpaces(text string) string { return strings.Join(strings.Fields(text), " ") }

func TestChaosFaultsAreFoundShrunkReportedAndReplayed(t *testing.T) {
	for _, tc := range []struct {
		kind          simnet.Faults
		wantErr       string // a regular expression
		wantDeviation string
		wantEvent     string // what the report says when a timed fault starts
	}{
		{simnet.Crashes, "a restart", "plans a crash of", "crashes"},
		{simnet.Pauses, "time is wrong|out of turn", "plans a pause of", "is paused"},
		{simnet.ClockJumps, "time is wrong", "plans a clock jump of", "has its clock off by"},
		{simnet.Partitions, "out of turn", "plans a partition of", "partitions"},
		{simnet.Holds, "out of turn", "plans a hold of", "holds"},
		{simnet.Resets, syscall.ECONNRESET.Error(), "plans a reset of", "resets the streams of"},
		{simnet.DiskStalls, "time is wrong", "plans a disk stall of", "has its disk stall"},
		{simnet.FullDisks, syscall.ENOSPC.Error(), "plans a full disk of", "has a full disk"},
		{simnet.Loss, "out of turn", "loses a datagram", ""},
		{simnet.Duplication, "out of turn", "sends a datagram again", ""},
		{simnet.Reordering, "out of turn", "delays a datagram by", ""},
		{simnet.Splitting, "a split write", "splits a write of 4 bytes", ""},
		{simnet.DiskErrors, syscall.EIO.Error(), "fails a write to f on", ""},
	} {
		t.Run(tc.kind.String(), func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				scenario := detectorScenario(simnet.Schedule{Faults: tc.kind})
				failure := fuzz.Search(scenario, fuzz.Engine(e.Engine), fuzz.Shrink(100)).Failure
				require.NotNil(e, failure)
				assert.Regexp(e, tc.wantErr, failure.Err.Error())
				assert.LessOrEqual(e, failure.Deviations, 2, "the fault, and perhaps the seed: %v", failure)
				assert.EqualError(e, fuzz.Replay(failure.Token, scenario), failure.Err.Error())
				assert.Regexp(e, `> \d+ [^>]*`+tc.wantDeviation, collapseSpaces(failure.Story))
				assert.Contains(e, failure.Story, tc.wantEvent)

				var recording, page strings.Builder
				require.NoError(e, failure.WriteTrace(&recording))
				recorded := must(trace.Read(strings.NewReader(recording.String())))
				require.NoError(e, recorded.WriteHTML(&page, "test"))
				assert.Contains(e, page.String(), "deviation: "+tc.wantDeviation)
				assert.Contains(e, page.String(), tc.wantEvent)
			})
		})
	}
}

func TestDetectorScenarioPassesWithHarmlessFaults(t *testing.T) {
	scenario := detectorScenario(simnet.Schedule{Faults: simnet.Pauses, Longest: ms})
	assert.Nil(t, fuzz.Search(scenario, fuzz.Runs(100)).Failure)
}

// plannedKinds returns the kinds of timed fault that Chaos plans with the given seed.
func plannedKinds(e *looptest.Env, seed uint64, schedule simnet.Schedule) (kinds []string) {
	require.NoError(e, e.Simulate(func(task *sched.Task) error {
		w := newTestWorld(e, task, simnet.Config{Seed: seed})
		w.addHost("a")
		w.addHost("b")
		return w.Chaos(task, 10*time.Minute, schedule)
	}, sched.WithObserver(func(event sched.Event) {
		if plan, ok := strings.CutPrefix(event.Op, "plans a "); ok {
			kind, _, _ := strings.Cut(plan, " of ")
			kinds = append(kinds, kind)
		}
	})))
	return slices.Compact(slices.Sorted(slices.Values(kinds)))
}

func TestChaosVariesTheKindsOfFaultFromRunToRun(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		seenCounts := map[int]bool{}
		for seed := range uint64(40) {
			seenCounts[len(plannedKinds(e, seed, simnet.Schedule{}))] = true
			kinds := plannedKinds(e, seed, simnet.Schedule{Faults: simnet.Holds, Always: simnet.Pauses})
			assert.Contains(e, kinds, "pause")
			assert.Subset(e, []string{"hold", "pause"}, kinds)
		}
		assert.True(e, seenCounts[1] && seenCounts[3] && seenCounts[8], seenCounts)
	})
}

func TestChaosEndsItsFaultsAndLeavesOtherHostsAlone(t *testing.T) {
	for seed := range uint64(30) {
		inWorld(t, simnet.Config{Seed: seed}, func(t *testing.T, w *testWorld, task *sched.Task) {
			a := w.addHost("a")
			b := w.addHost("b")
			spared := w.addHost("spared")
			firstMachine := spared.Machine
			chaos := task.Go(func(task *sched.Task) error {
				schedule := simnet.Schedule{Hosts: []*simnet.Host{a.Host, b.Host}, Always: simnet.AllFaults}
				return w.Chaos(task, sched.Forever, schedule)
			})
			w.sleep(20*sec + 400*ms)
			require.NoError(t, chaos.Close(task))
			w.sleep(0)
			assert.Same(t, firstMachine, spared.Machine)
			for _, from := range []*testHost{a, b, spared} {
				start := task.Now()
				one, other := connect(task, from, a, "a:0")
				writeString(one, "x")
				readString(other, 1)
				writeString(must(from.OpenFile(task, "f", os.O_CREATE|os.O_WRONLY)), "x")
				assert.Less(t, task.Now().Sub(start), 20*ms)
				assert.Equal(t, task.Now(), from.WallClock())
			}
		})
	}
}

func TestChaosLeavesTheTestsOwnFaultsAlone(t *testing.T) {
	inWorld(t, fixedLatency, func(t *testing.T, w *testWorld, task *sched.Task) {
		a := w.addHost("a")
		b := w.addHost("b")
		down := w.addHost("down")
		down.Crash()
		a.Links(b.Host).Partition()
		schedule := simnet.Schedule{Faults: simnet.Crashes, Always: simnet.Crashes | simnet.Partitions}
		require.NoError(t, w.Chaos(task, time.Minute, schedule))
		w.sleep(0)
		assert.False(t, down.Running())
		assert.ErrorIs(t, errorOf(a.Dial(task, "b:1")), syscall.ETIMEDOUT)
	})
}

func TestChaosDoesNotUndoWhatTheTestDoesMeanwhile(t *testing.T) {
	for seed := range uint64(30) {
		inWorld(t, simnet.Config{Seed: seed}, func(t *testing.T, w *testWorld, task *sched.Task) {
			stopped := w.addHost("a")
			crashed := w.addHost("b")
			paused := w.addHost("c")
			partitioned := w.addHost("d")
			held := w.addHost("e")
			skewed := w.addHost("f")
			startChaos := func(kinds simnet.Faults, hosts ...*testHost) {
				schedule := simnet.Schedule{Faults: kinds, Always: kinds, Longest: time.Minute}
				for _, h := range hosts {
					schedule.Hosts = append(schedule.Hosts, h.Host)
				}
				task.Go(func(task *sched.Task) error { return w.Chaos(task, 10*sec, schedule) })
			}
			startChaos(simnet.Crashes, stopped, crashed)
			startChaos(simnet.Pauses, paused)
			startChaos(simnet.Partitions|simnet.Holds, partitioned, held)
			startChaos(simnet.ClockJumps, skewed)
			w.sleep(5 * sec)
			stopped.Stop()
			crashed.Crash()
			paused.Pause()
			partitioned.Links().Partition()
			held.Links().Hold()
			skewed.SetClockOffset(time.Hour)
			w.sleep(time.Minute)

			assert.False(t, stopped.Running() || crashed.Running())
			for _, h := range []*testHost{partitioned, held} {
				assert.ErrorIs(t, errorOf(h.Dial(task, "f:1")), syscall.ETIMEDOUT)
			}
			assert.Equal(t, task.Now().Add(time.Hour), skewed.WallClock())
			// Only the host that the test paused is still paused.
			for child := range task.Children() {
				assert.Equal(t, child.Name() == "c", child.State().In.State().Paused)
			}
		})
	}
}

func TestWorldWaitsForAHostThatChaosWillRestart(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		report := fuzz.Search(func(task *sched.Task, s *fuzz.Sim) error {
			w := must(simnet.New(task, fixedLatency))
			boots := 0
			server := w.Start("server", func(task *sched.Task, _ simnet.Machine) error {
				return looptest.Hang(task)
			}, sched.Daemon())
			client := w.Start("client", func(task *sched.Task, _ simnet.Machine) error {
				boots++
				s.Sometimes("it restarts", boots > 1)
				err := task.Sleep(100 * ms)
				assert.True(s, server.Running())
				return err
			})
			task.Go(func(task *sched.Task) error {
				schedule := simnet.Schedule{Hosts: []*simnet.Host{client}, Faults: simnet.Crashes, Every: 100 * ms}
				return w.Chaos(task, sched.Forever, schedule)
			}, sched.Daemon())
			return nil
		}, fuzz.Engine(e.Engine), fuzz.Runs(200))
		assert.Nil(e, report.Failure)
		assert.NoError(e, report.Unmet)
	})
}

func TestFaultsString(t *testing.T) {
	assert.Equal(t, "Crashes|DiskErrors Faults(0x0)", fmt.Sprint(simnet.DiskErrors|simnet.Crashes, simnet.Faults(0)))
}
