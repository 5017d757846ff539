package fuzz_test

import (
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
	"github.com/baton/baton/trace"
)

func TestALongStoryKeepsItsDeviationsAndItsEnd(t *testing.T) {
	story := fuzz.Search(whenLost(func(t *sched.Task, s *fuzz.Sim) error {
		for range 100 {
			t.Go(looptest.Hang, sched.Name("idler"))
		}
		s.Logf("the cause")
		return looptest.ErrBoom
	})).Failure.Story
	assert.Regexp(t, `> \d.* \d+ more lines .* log: the cause \S+ scenario fails idler #\d+ is canceled: [^#]* the same for 99 other tasks$`, words(story))
	assert.Less(t, strings.Count(story, "\n"), 50)
}

func TestALongStoryPicksOutItsLastLogLines(t *testing.T) {
	story := fuzz.Search(func(t *sched.Task, s *fuzz.Sim) error {
		for round := range 30 {
			s.Logf("round %d", round)
			for range 40 {
				_ = t.Sleep(ms)
			}
		}
		return looptest.ErrBoom
	}).Failure.Story
	assert.Regexp(t, `more lines, with: 400ms scenario log: round 10 .* 1.16s scenario log: round 29 \S+ ⋮ .* fails$`, words(story))
}

func TestTheStoryTellsAnInterruptionFromAGrant(t *testing.T) {
	story := fuzz.Search(func(t *sched.Task, _ *fuzz.Sim) error {
		return errors.Join(timeout.Do(t, ms, looptest.Hang), t.Sleep(ms))
	}).Failure.Story
	assert.Regexp(t, `deadline of scenario passes .* returns, interrupted, from Sleep .* returns from Sleep`, words(story))
}

func TestTheStoryTellsWhoDidWhatAndWhere(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		var top int
		failure := find(e, func(t *sched.Task, s *fuzz.Sim) error {
			_, _, top, _ = runtime.Caller(0)
			var lock primitives.Mutex
			t.Go(func(t *sched.Task) error {
				_ = t.Sleep(time.Second)
				return lock.With(t, func() error { s.Logf("I have it\x1b"); return t.Sleep(ms) })
			}, sched.Name("twin"))
			t.Go(func(t *sched.Task) error {
				_ = t.Sleep(time.Second)
				if lock.TryLock() {
					return looptest.ErrBoom
				}
				return nil
			}, sched.Name("twin"))
			return nil
		})
		at := func(offset int) string { return fmt.Sprint("story_test.go:", top+offset) }
		assert.Equal(e, words(`step time task
			0s scenario starts twin #2 `+at(2)+`
			   twin #2 sleeps for 1s `+at(3)+`
			   scenario starts twin #3 `+at(6)+`
			   twin #3 sleeps for 1s `+at(7)+`
			> 1 1s twin #3 returns from Sleep `+at(7)+`
			   … ahead of twin #2's Sleep `+at(3)+`
			   twin #3 fails
			   twin #2 is canceled: task fuzz.scenario/twin failed`), words(failure.Story))

		var text strings.Builder
		require.NoError(e, failure.WriteTrace(&text))
		recorded, err := trace.Read(strings.NewReader(text.String()))
		require.NoError(e, err)
		assert.Positive(e, recorded.Len())
		assert.Contains(e, text.String(), "deviation: twin goes ahead of twin")
	})
}

func TestHostileTextStaysTextInAReport(t *testing.T) {
	const hostile = "\x1b[2J\u009b\r\u202e"
	outcome := explore(t, func(t *sched.Task, s *fuzz.Sim) error {
		t.Go(func(t *sched.Task) error {
			s.Logf(hostile)
			t.Cancel(errors.New(hostile))
			_ = t.Checkpoint(hostile)
			panic(hostile)
		}, sched.Name(hostile))
		return nil
	})
	assert.GreaterOrEqual(t, strings.Count(outcome.errors, `\x1b[2J`), 6)
	assert.False(t, strings.ContainsAny(outcome.errors, "\x1b\u009b\r\u202e"))
}
