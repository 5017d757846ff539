package sched_test

import (
	"errors"
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// These tests expect the source line of each of the following functions, so each line variable
// must stay two lines above its function.

var failingTaskLine = looptest.Here(2)

func failingTask(*sched.Task) error { return looptest.ErrBoom }

// A server has methods that are started as tasks. They fail with err.
type server struct{ err error }

var serveLine = looptest.Here(2)

func (s *server) serve(task *sched.Task) error {
	defer task.Cancel(nil) // The defer statement keeps serve from being inlined, unlike quit.
	return s.err
}

var quitLine = looptest.Here(2)

func (s *server) quit(*sched.Task) error { return s.err }

func TestChildErrorShowsThePathSourceAndLabels(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		err := e.Simulate(func(task *sched.Task) error {
			return task.Loop().Go(func(task *sched.Task) error {
				task.Go(func(task *sched.Task) error {
					task.Go(failingTask, sched.Label("file", "b.go"))
					return nil
				}, sched.Name("lint"), sched.Label("file", "a.go"))
				return looptest.Hang(task)
			}, sched.Name("plugin"), sched.Label("buffer", "3"), sched.Captured()).Wait(task)
		})
		want := "task plugin/lint/sched_test.failingTask (" + failingTaskLine + ") [buffer=3 file=b.go]: boom"
		assert.EqualError(e, err, want)
	})
}

func TestChildErrorShowsTheNameAndLineOfAMethodValue(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		s := &server{looptest.ErrBoom}
		task.Go(s.serve)
		assert.ErrorContains(e, task.Yield(), "/sched_test.(*server).serve ("+serveLine+")")
		task.Go(s.quit)
		assert.ErrorContains(e, task.Yield(), "/sched_test.(*server).quit ("+quitLine+")")
		return nil
	})
}

func TestEntryGivesATaskTheNameAndLineOfAnotherFunction(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		fail := looptest.ReturnAfter(0, looptest.ErrOther)
		entry := sched.Entry(reflect.ValueOf(failingTask).Pointer())
		task.Go(fail, entry)
		assert.ErrorContains(e, task.Yield(), "/sched_test.failingTask ("+failingTaskLine+"): other")
		task.Go(fail, sched.Name("named"), entry)
		assert.ErrorContains(e, task.Yield(), "/named ("+failingTaskLine+"): other")

		return task.Scope(func(scope *sched.Task) error {
			assert.Equal(e, "sched_test.failingTask", scope.Name())
			assert.Contains(e, scope.Go(looptest.Hang, sched.Daemon()).Task().Name(), "Hang", "it is not inherited")
			return nil
		}, entry)
	})
}

func TestEntryThatIsNoFunctionStillGivesAReport(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		for _, address := range []uintptr{0, 1} {
			task.Go(failingTask, sched.Entry(address))
			assert.ErrorContains(e, task.Yield(), ": boom")
		}
		return nil
	})
}

func TestChildErrorEscapesNamesAndLabels(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		task.Go(failingTask, sched.Name("\x1b[2J"), sched.Label("k\n", "\x9b"))
		text := task.Yield().Error()
		assert.Contains(e, text, `\x1b[2J`)
		assert.Contains(e, text, `["k\n"="\x9b"]`)
		assert.NotContains(e, text, "\x1b")
		return nil
	})
}

func TestChildErrorFromDeepInACanceledTreeIsReportedOnceWithAShortPath(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		depth := 0
		var chain func(*sched.Task) error
		chain = func(task *sched.Task) error {
			depth++
			if depth == 1000 {
				return looptest.SlowCleanup(ms, looptest.ErrBoom)(task)
			}
			task.Go(chain, sched.Name("link"))
			return looptest.Hang(task)
		}
		err := task.Go(chain).Close(task)
		assert.ErrorIs(e, err, looptest.ErrBoom)
		assert.Regexp(e, `^task \S+/link/\(969 more\)(/link){16} \(\S+\): boom$`, err.Error())
		return nil
	})
}

func TestChildErrorSaysWhereAnAwaitedFailureBegan(t *testing.T) {
	for _, tc := range []struct {
		name  string
		await func(task *sched.Task, leaf *sched.Job) error
	}{
		{"Wait", func(task *sched.Task, leaf *sched.Job) error { return leaf.Wait(task) }},
		{"Await", func(task *sched.Task, leaf *sched.Job) error {
			_, err := leaf.Await(task)
			return err
		}},
		{"Close", func(task *sched.Task, leaf *sched.Job) error { return leaf.Close(task) }},
		{"AwaitAll", func(task *sched.Task, leaf *sched.Job) error {
			_, err := sched.AwaitAll(task, leaf)
			return err
		}},
		{"Completions", func(task *sched.Task, leaf *sched.Job) error {
			for _, err := range sched.Completions(task, leaf) {
				return err
			}
			return nil
		}},
		{"Select", func(task *sched.Task, leaf *sched.Job) error {
			return primitives.Select(task, primitives.OnResult(leaf, func(_ struct{}, err error) error { return err }))
		}},
		{"timeout.Await", func(task *sched.Task, leaf *sched.Job) error {
			_, err := timeout.Await(task, ms, leaf)
			return err
		}},
		{"wrapped", func(task *sched.Task, leaf *sched.Job) error {
			return fmt.Errorf("linting: %w", leaf.Wait(task))
		}},
		{"joined", func(task *sched.Task, leaf *sched.Job) error {
			return errors.Join(looptest.ErrOther, leaf.Wait(task))
		}},
		{"in a scope", func(task *sched.Task, leaf *sched.Job) error {
			return task.Scope(leaf.Wait, sched.Shielded())
		}},
		{"in a cleanup", func(task *sched.Task, leaf *sched.Job) error {
			task.Defer(leaf.Wait)
			return nil
		}},
		{"through another task", func(task *sched.Task, leaf *sched.Job) error {
			_ = leaf.Wait(task)
			return task.Go(leaf.Wait, sched.Name("middle")).Wait(task)
		}},
		{"in Map", func(task *sched.Task, leaf *sched.Job) error {
			_ = leaf.Wait(task)
			mapper := task.Go(func(task *sched.Task) error {
				_, err := sched.Map(task, 1, []int{0}, func(task *sched.Task, _ int) (int, error) {
					return 0, leaf.Wait(task)
				})
				return err
			})
			return mapper.Wait(task)
		}},
		{"before many others", func(task *sched.Task, leaf *sched.Job) error {
			first := leaf.Wait(task)
			for i := range 100 {
				_ = task.Go(looptest.ReturnAfter(0, fmt.Errorf("failure %d", i))).Wait(task)
			}
			return first
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				leafLine := looptest.Here(1)
				fail := func(*sched.Task) error { return looptest.ErrBoom }
				topLine := looptest.Here(1)
				top := func(task *sched.Task) error {
					return tc.await(task, task.Go(fail, sched.Name("leaf"), sched.Label("file", "b.go")))
				}
				err := task.Scope(startChild(top, sched.Name("top")), sched.Name("main"))
				require.ErrorIs(e, err, looptest.ErrBoom)
				assert.Contains(e, err.Error(), "/top ("+topLine+"), from task ")
				assert.Contains(e, err.Error(), "/top/leaf ("+leafLine+") [file=b.go]: ")
				assert.Equal(e, 1, strings.Count(err.Error(), ", from task"), err)
				assert.Equal(e, "top", err.(*sched.ChildError).Name) //nolint:errorlint // it must not be wrapped
				return nil
			})
		})
	}
}

func TestChildErrorNamesOnlyTheOriginsOfItsOwnFailure(t *testing.T) {
	// awaitFailure starts a child that fails with err, and returns the result of awaiting it.
	awaitFailure := func(task *sched.Task, name string, err error) error {
		return task.Go(looptest.ReturnAfter(0, err), sched.Name(name)).Wait(task)
	}
	t.Run("distinct errors", func(t *testing.T) {
		looptest.EachEngine(t, func(e *looptest.Env) {
			err := e.Simulate(startChild(func(task *sched.Task) error {
				first := awaitFailure(task, "first", errors.New("bad"))
				_ = awaitFailure(task, "handled", errors.New("bad"))
				second := awaitFailure(task, "second", errors.New("bad"))
				return errors.Join(first, second)
			}))
			assert.Equal(e, 2, strings.Count(err.Error(), ", from task"), err)
			assert.Regexp(e, `/first, from task .*/second: `, err.Error())
		})
	})
	t.Run("one error from several children", func(t *testing.T) {
		looptest.EachEngine(t, func(e *looptest.Env) {
			err := e.Simulate(startChild(func(task *sched.Task) error {
				_ = awaitFailure(task, "retried", looptest.ErrBoom)
				first := awaitFailure(task, "first", looptest.ErrBoom)
				second := awaitFailure(task, "second", looptest.ErrBoom)
				return errors.Join(first, second)
			}))
			assert.NotContains(e, err.Error(), "retried")
			assert.Regexp(e, `/first, from task .*/second: `, err.Error())
		})
	})
	t.Run("a reused coroutine", func(t *testing.T) {
		looptest.EachEngine(t, func(e *looptest.Env) {
			fail := looptest.ReturnAfter(0, looptest.ErrBoom)
			err := e.Simulate(func(task *sched.Task) error {
				_ = task.Go(func(task *sched.Task) error { return task.Go(fail).Wait(task) }).Wait(task)
				task.Go(fail) // This child reuses a coroutine that has read the same error.
				return nil
			})
			assert.NotContains(e, err.Error(), "from task")
		})
	})
}
