package simnet_test

import (
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
	"github.com/baton/baton/trace"
)

// runWorkload has three hosts use the network and their disks under every kind of fault. It returns
// a hash of everything that they observed, and when.
//
// The token in testdata depends on the exact sequence of the workload's checkpoints.
func runWorkload(task *sched.Task, seed uint64) (string, error) {
	w := must(simnet.New(task, simnet.Config{Seed: seed}))
	observed := sha256.New()
	for i := range 3 {
		peer := fmt.Sprint("h", (i+1)%3, ":1")
		w.Start(fmt.Sprint("h", i), func(task *sched.Task, m simnet.Machine) error {
			startWorkers(task, m, peer, observed)
			return nil
		}, sched.Daemon())
	}
	err := w.Chaos(task, 8*sec, simnet.Schedule{Always: simnet.AllFaults, Every: 100 * ms, Longest: 500 * ms})
	return fmt.Sprintf("%.8x", observed.Sum(nil)), err
}

// startWorkers starts a task for each of a workloadHost's operations. The task repeats its
// operation, and writes each result to observed.
func startWorkers(task *sched.Task, m simnet.Machine, peer string, observed io.Writer) {
	h := &workloadHost{
		machine:  m,
		peer:     peer,
		listener: must(m.Listen(task, ":1")),
		socket:   must(m.ListenPacket(task, ":1")),
		buffer:   make([]byte, 64),
	}
	operations := []func(*sched.Task) (int, error){h.sendDatagram, h.readDatagram, h.dial, h.accept, h.rewriteFile}
	for _, operation := range operations {
		task.Go(func(task *sched.Task) error {
			for {
				if err := task.Sleep(200 * ms); err != nil {
					return task.Err()
				}
				n, err := timeout.Value(task, sec, operation)
				succeeded := err == nil // The text of an error depends on the operating system.
				_, _ = fmt.Fprintf(observed, "%v %d %t\n", looptest.Elapsed(task), h.buffer[:n], succeeded)
			}
		})
	}
}

// A workloadHost is the state of one host in runWorkload. Each of its operations returns the number
// of bytes of buffer to add to the hash.
type workloadHost struct {
	machine  simnet.Machine
	peer     string
	listener simnet.Listener
	socket   simnet.PacketConn
	buffer   []byte
}

func (h *workloadHost) randomText() []byte { return fmt.Append(nil, h.machine.Rand().Uint32()) }

func (h *workloadHost) sendDatagram(task *sched.Task) (int, error) {
	return 0, h.socket.WriteTo(task, h.randomText(), h.peer)
}

func (h *workloadHost) readDatagram(task *sched.Task) (int, error) {
	n, _, err := h.socket.ReadFrom(task, h.buffer)
	return n, err
}

func (h *workloadHost) dial(task *sched.Task) (int, error) {
	conn, err := h.machine.Dial(task, h.peer)
	if err != nil {
		return 0, err
	}
	task.Own(conn)
	return conn.Write(fmt.Append(nil, h.machine.WallClock().UnixNano()))
}

func (h *workloadHost) accept(task *sched.Task) (int, error) {
	conn, err := h.listener.Accept(task)
	if err != nil {
		return 0, err
	}
	task.Own(conn)
	return conn.Read(h.buffer)
}

func (h *workloadHost) rewriteFile(task *sched.Task) (int, error) {
	f, err := h.machine.OpenFile(task, "f", os.O_RDWR|os.O_CREATE)
	if err != nil {
		return 0, err
	}
	task.Own(f)
	n, _ := f.Read(h.buffer)
	_, err = f.WriteAt(h.randomText(), 0)
	return n, err
}

// failingWorkload is a scenario that always fails, with the workload's hash in its error.
func failingWorkload(task *sched.Task, _ *fuzz.Sim) error {
	hash, err := runWorkload(task, 0)
	return fmt.Errorf("they saw %s (%v)", hash, err) //nolint:errorlint // The error is normally nil.
}

// traceDigest returns a hash of the workload's traces for one seed, outside a search and in one.
func traceDigest(e *looptest.Env, seed uint64) string {
	sum := sha256.New()
	recorder := trace.NewRecorder(sum)
	workload := func(task *sched.Task) error { return errorOf(runWorkload(task, seed)) }
	require.NoError(e, e.Simulate(workload, sched.WithObserver(recorder.Observe)))
	require.NoError(e, recorder.Close())

	report := fuzz.Search(failingWorkload,
		fuzz.Seed(seed), fuzz.Using(fuzz.Random()), fuzz.Shrink(0), fuzz.Engine(e.Engine))
	require.NoError(e, report.Failure.WriteTrace(sum))
	return fmt.Sprintf("%x", sum.Sum(nil))
}

// This test compares traces between engines, and between processes. It runs itself in child
// processes, and passes them the expected digest in an environment variable.
func TestSeedDeterminesTheTrace(t *testing.T) {
	const digestVariable = "SIMNET_TEST_DIGEST"
	want := os.Getenv(digestVariable)
	looptest.EachEngine(t, func(e *looptest.Env) {
		if want == "" {
			want = traceDigest(e, 1)
			require.NotEqual(e, want, traceDigest(e, 2))
		}
		require.Equal(e, want, traceDigest(e, 1))
	})
	if os.Getenv(digestVariable) != "" || runtime.GOARCH == "wasm" {
		return
	}
	for _, procs := range []string{"1", "2"} {
		child := exec.Command(os.Args[0], "-test.run=^TestSeedDeterminesTheTrace$", "-test.v")
		child.Env = append(os.Environ(), digestVariable+"="+want, "GOMAXPROCS="+procs)
		output, err := child.CombinedOutput()
		require.NoError(t, err, "%s", output)
		assert.Contains(t, string(output), "PASS: TestSeedDeterminesTheTrace/Direct")
	}
}

// The file holds a token and, on its second line, the error of that run. Never regenerate the file:
// if this test fails, users' stored tokens no longer replay.
func TestReplayOfAVersion1TokenReproducesEveryKindOfFault(t *testing.T) {
	stored := string(must(os.ReadFile("testdata/v1-token.txt")))
	token, wantErr, _ := strings.Cut(strings.TrimSpace(stored), "\n")
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.EqualError(e, fuzz.Replay(token, failingWorkload, fuzz.Engine(e.Engine)), wantErr)
	})
}
