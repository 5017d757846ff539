package goroutines_test

import (
	"net"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/goroutines"
	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// ignoringErrors returns a scenario that would pass, whatever Run returns.
func ignoringErrors(main func()) fuzz.Scenario {
	return func(task *sched.Task, _ *fuzz.Sim) error {
		_ = run(task, main)
		return nil
	}
}

func TestWhatASearchCannotControlFailsWithTheReasonAndLine(t *testing.T) {
	skipWithoutHooks(t)
	self, err := os.Executable()
	require.NoError(t, err)
	realTimer := time.NewTimer(time.Hour)
	defer realTimer.Stop()
	tests := []struct {
		reason string
		main   func()
	}{
		{"it opens a real socket", func() {
			_, _ = net.Listen("tcp", "127.0.0.1:0") // it opens a real socket
		}},
		{"it starts a subprocess", func() {
			_ = exec.Command(self, "-test.run=^$").Run() // it starts a subprocess
		}},
		{"it listens for signals", func() {
			signal.Notify(make(chan os.Signal, 1), os.Interrupt) // it listens for signals
		}},
		{"it waits for a timer that was set outside the search", func() {
			<-realTimer.C // it waits for a timer that was set outside the search
		}},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.reason, func(e *looptest.Env) {
			report := searchOn(e, ignoringErrors(tt.main))
			require.NotNil(e, report.Failure)
			assertLine(e, report.Failure.Err.Error(), "cannot be searched: "+tt.reason, lineOf(e, tt.reason))
		})
	}
}

func waitForWakeUp(c <-chan int) { <-c }

func isWaitingForWakeUp() bool {
	stacks := make([]byte, 1<<20)
	stacks = stacks[:runtime.Stack(stacks, true)]
	return regexp.MustCompile(`\[chan receive\]:\n.*\.waitForWakeUp`).Match(stacks)
}

func TestWakingAGoroutineFromOutsideFailsWithTheLine(t *testing.T) {
	eachEngine(t, func(e *looptest.Env) {
		wakeUp := make(chan int)
		go waitForWakeUp(wakeUp)
		require.Eventually(e, isWaitingForWakeUp, 30*time.Second, ms)
		failure := searchOn(e, ignoringErrors(func() {
			close(wakeUp) // it wakes the outsider
		})).Failure
		require.NotNil(e, failure)
		assertLine(e, failure.Err.Error(), "it wakes a goroutine from outside the search", lineOf(e, "it wakes the outsider"))
	})
}

// command is what a user must run in place of go test.
const command = "go tool batontest"

func skipWithHooks(tb testing.TB) {
	if gohooks.Installed() {
		tb.Skip("this test is for a plain go test")
	}
}

func TestPlainGoTestGetsAnErrorThatNamesTheCommand(t *testing.T) {
	skipWithHooks(t)
	looptest.EachEngine(t, func(e *looptest.Env) {
		report := searchOn(e, ignoringErrors(func() { e.Error("main ran") }))
		require.NotNil(e, report.Failure)
		assert.ErrorContains(e, report.Failure.Err, command)
		assert.False(e, report.Exhausted)

		err := e.Simulate(func(task *sched.Task) error { return goroutines.Run(task, racyCounter) })
		assert.ErrorContains(e, err, command)
	})
}

func TestExploreChild(t *testing.T) {
	skipUnlessChild(t)
	fuzz.Explore(t, program(racyCounter))
}

func FuzzChild(f *testing.F) {
	skipUnlessChild(f)
	fuzz.Fuzz(f, program(racyCounter))
}

func TestPlainGoTestSkipsAndNamesTheCommand(t *testing.T) {
	skipWithHooks(t)
	tests := []struct {
		name, pattern string
		env           []string
	}{
		{"Explore", "TestExploreChild", nil},
		{"Explore with a token", "TestExploreChild", []string{"BATON_REPLAY=" + version2Token}},
		{"Fuzz", "FuzzChild", nil},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			output, err := runChild(t, tt.pattern, tt.env...)
			require.NoError(t, err, output)
			assert.Contains(t, output, "--- SKIP: "+tt.pattern)
			assert.Contains(t, output, command)
			assert.NotContains(t, output, "FAIL")
		})
	}
}

func TestExploreAndFuzzReportAFailureThatReplaysInAnotherProcess(t *testing.T) {
	skipWithoutHooks(t)
	for _, name := range []string{"TestExploreChild", "FuzzChild"} {
		t.Run(name, func(t *testing.T) {
			output, _ := runChild(t, name)
			assert.Contains(t, output, "--- FAIL: "+name)
			assert.Contains(t, output, errBug.Error())
			token := regexp.MustCompile(`b2_\w+`).FindString(output)
			require.NotEmpty(t, token, output)

			output, _ = runChild(t, name, "BATON_REPLAY="+token)
			assert.Contains(t, output, "the replay failed: "+errBug.Error())
		})
	}
}
