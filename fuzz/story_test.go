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

func TestStoryShowsWhoDidWhatAndWhere(t *testing.T) {
	var firstLine int // The expected story counts its source lines from this one.
	scenario := func(task *sched.Task, s *fuzz.Sim) error {
		_, _, firstLine, _ = runtime.Caller(0)
		var lock primitives.Mutex
		task.Go(func(task *sched.Task) error {
			_ = task.Sleep(time.Second)
			return lock.With(task, func() error {
				s.Logf("I have it\x1b")
				return task.Sleep(ms)
			})
		}, sched.Name("twin"))
		task.Go(func(task *sched.Task) error {
			_ = task.Sleep(time.Second)
			locked := lock.TryLock()
			if locked {
				return looptest.ErrBoom
			}
			return nil
		}, sched.Name("twin"))
		return nil
	}
	at := func(offset int) string { return fmt.Sprint("story_test.go:", firstLine+offset) }

	looptest.EachEngine(t, func(e *looptest.Env) {
		failure := requireFailure(e, scenario)
		assert.Equal(e, collapseSpace(`step time task
			0s scenario starts twin #2 `+at(2)+`
			   twin #2 sleeps for 1s `+at(3)+`
			   scenario starts twin #3 `+at(9)+`
			   twin #3 sleeps for 1s `+at(10)+`
			> 1 1s twin #3 returns from Sleep `+at(10)+`
			   … ahead of twin #2's Sleep `+at(3)+`
			   twin #3 fails
			   twin #2 is canceled: task fuzz.scenario/twin failed`), collapseSpace(failure.Story))

		var text strings.Builder
		require.NoError(e, failure.WriteTrace(&text))
		recorded, err := trace.Read(strings.NewReader(text.String()))
		require.NoError(e, err)
		assert.Positive(e, recorded.Len())
		assert.Contains(e, text.String(), "deviation: twin goes ahead of twin")
	})
}

func TestStoryThatIsLongKeepsItsDeviationsAndItsEnd(t *testing.T) {
	story := fuzz.Search(afterLostUpdate(func(task *sched.Task, s *fuzz.Sim) error {
		for range 100 {
			task.Go(looptest.Hang, sched.Name("idler"))
		}
		s.Logf("the cause")
		return looptest.ErrBoom
	})).Failure.Story
	assert.Regexp(t, `> \d.* \d+ more lines .* log: the cause \S+ scenario fails `+
		`idler #\d+ is canceled: [^#]* the same for 99 other tasks$`, collapseSpace(story))
	assert.Less(t, strings.Count(story, "\n"), 50)
}

func TestStoryThatIsLongKeepsItsLastLogLines(t *testing.T) {
	story := fuzz.Search(func(task *sched.Task, s *fuzz.Sim) error {
		for round := range 30 {
			s.Logf("round %d", round)
			for range 40 {
				_ = task.Sleep(ms)
			}
		}
		return looptest.ErrBoom
	}).Failure.Story
	assert.Regexp(t, `more lines, with: 400ms scenario log: round 10 .* 1.16s scenario log: round 29 \S+ ⋮ .* fails$`,
		collapseSpace(story))
}

func TestStoryDistinguishesAnInterruptedWait(t *testing.T) {
	story := fuzz.Search(func(task *sched.Task, _ *fuzz.Sim) error {
		return errors.Join(timeout.Do(task, ms, looptest.Hang), task.Sleep(ms))
	}).Failure.Story
	assert.Regexp(t, `deadline of scenario passes .* returns, interrupted, from Sleep .* returns from Sleep`,
		collapseSpace(story))
}

func TestStoryAndErrorEscapeControlCharacters(t *testing.T) {
	const controls = "\x1b[2J\u009b\r\u202e"
	found := exploreInTempDir(t, func(task *sched.Task, s *fuzz.Sim) error {
		task.Go(func(task *sched.Task) error {
			s.Logf(controls)
			task.Cancel(errors.New(controls))
			_ = task.Checkpoint(controls)
			panic(controls)
		}, sched.Name(controls))
		return nil
	})
	assert.GreaterOrEqual(t, strings.Count(found.errors, `\x1b[2J`), 6)
	assert.False(t, strings.ContainsAny(found.errors, "\x1b\u009b\r\u202e"))
}
