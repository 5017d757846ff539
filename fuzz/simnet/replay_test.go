package simnet_test

import (
	"crypto/sha256"
	"fmt"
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

// bustle has three hosts talk and write through every kind of fault. It returns a
// summary of all that they saw, and when. A stored token depends on its steps.
func bustle(t *sched.Task, seed uint64) (string, error) {
	w, seen := must(simnet.New(t, simnet.Config{Seed: seed})), sha256.New()
	see := func(t *sched.Task, data []byte, err error) {
		_, _ = fmt.Fprintf(seen, "%v %d %t\n", looptest.Elapsed(t), data, err == nil) // an error's text depends on the system
	}
	for i := range 3 {
		peer := fmt.Sprint("h", (i+1)%3, ":1")
		w.Start(fmt.Sprint("h", i), func(t *sched.Task, m simnet.Machine) error {
			listener, socket, p := must(m.Listen(t, ":1")), must(m.ListenPacket(t, ":1")), make([]byte, 64)
			for _, round := range []func(*sched.Task) (int, error){
				func(t *sched.Task) (int, error) {
					return 0, socket.WriteTo(t, fmt.Append(nil, m.Rand().Uint32()), peer)
				},
				func(t *sched.Task) (int, error) { n, _, err := socket.ReadFrom(t, p); return n, err },
				func(t *sched.Task) (int, error) {
					conn, err := m.Dial(t, peer)
					if err != nil {
						return 0, err
					}
					t.Own(conn)
					return conn.Write(fmt.Append(nil, m.WallClock().UnixNano()))
				},
				func(t *sched.Task) (int, error) {
					conn, err := listener.Accept(t)
					if err != nil {
						return 0, err
					}
					t.Own(conn)
					return conn.Read(p)
				},
				func(t *sched.Task) (int, error) {
					f, err := m.OpenFile(t, "f", os.O_RDWR|os.O_CREATE)
					if err != nil {
						return 0, err
					}
					t.Own(f)
					n, _ := f.Read(p)
					return n, errorOf(f.WriteAt(fmt.Append(nil, m.Rand().Uint32()), 0))
				},
			} {
				t.Go(func(t *sched.Task) error {
					for t.Sleep(200*ms) == nil {
						n, err := timeout.Value(t, sec, round)
						see(t, p[:n], err)
					}
					return t.Err()
				})
			}
			return nil
		}, sched.Daemon())
	}
	err := w.Chaos(t, 8*sec, simnet.Schedule{Always: simnet.AllFaults, Every: 100 * ms, Longest: 500 * ms})
	return fmt.Sprintf("%.8x", seen.Sum(nil)), err
}

func failingBustle(t *sched.Task, _ *fuzz.Sim) error {
	summary, err := bustle(t, 0)
	return fmt.Errorf("they saw %s (%v)", summary, err) //nolint:errorlint // it is nil
}

// digest sums up the traces of one seed, in a search and outside one.
func digest(e *looptest.Env, seed uint64) string {
	sum := sha256.New()
	recorder := trace.NewRecorder(sum)
	require.NoError(e, e.Simulate(func(t *sched.Task) error { return errorOf(bustle(t, seed)) }, sched.WithObserver(recorder.Observe)))
	require.NoError(e, recorder.Close())
	failure := fuzz.Search(failingBustle, fuzz.Seed(seed), fuzz.Using(fuzz.Random()), fuzz.Shrink(0), fuzz.Engine(e.Engine)).Failure
	require.NoError(e, failure.WriteTrace(sum))
	return fmt.Sprintf("%x", sum.Sum(nil))
}

func TestOneSeedGivesOneTrace(t *testing.T) {
	const variable = "SIMNET_TEST_DIGEST"
	want := os.Getenv(variable)
	looptest.EachEngine(t, func(e *looptest.Env) {
		if want == "" {
			want = digest(e, 1)
			require.NotEqual(e, want, digest(e, 2))
		}
		require.Equal(e, want, digest(e, 1))
	})
	if os.Getenv(variable) != "" || runtime.GOARCH == "wasm" {
		return
	}
	for _, procs := range []string{"1", "2"} {
		child := exec.Command(os.Args[0], "-test.run=^TestOneSeedGivesOneTrace$", "-test.v")
		child.Env = append(os.Environ(), variable+"="+want, "GOMAXPROCS="+procs)
		output, err := child.CombinedOutput()
		require.NoError(t, err, "%s", output)
		assert.Contains(t, string(output), "PASS: TestOneSeedGivesOneTrace/Direct")
	}
}

// The file has a token and its error. It must never be made again: if this fails, users' tokens have broken.
func TestAVersion1TokenReplaysEveryKindOfFault(t *testing.T) {
	stored := strings.SplitN(strings.TrimSpace(string(must(os.ReadFile("testdata/v1-token.txt")))), "\n", 2)
	looptest.EachEngine(t, func(e *looptest.Env) {
		assert.EqualError(e, fuzz.Replay(stored[0], failingBustle, fuzz.Engine(e.Engine)), stored[1])
	})
}
