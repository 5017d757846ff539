package fuzz_test

import (
	"encoding/base32"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// everyKindOfStep takes every kind of step. It always fails, with an error that shows its order.
// Version 1 tokens depend on its steps.
func everyKindOfStep(t *sched.Task, s *fuzz.Sim) error {
	var order []string
	note := func(text string) { order = append(order, text) }
	queue := primitives.NewQueue[int](0)
	permits := primitives.NewSemaphore(1)
	var event primitives.Event
	var future primitives.Future[int]

	t.Loop().AfterFunc(ms, func() {
		note("func")
		event.Set()
	})
	t.Loop().AfterFunc(ms, func() {
		note("func2")
		future.Resolve(1)
	})
	_ = t.Loop().Post(func() { note("post") })

	bodies := []func(*sched.Task) error{
		func(t *sched.Task) error { return queue.Put(t, s.Choose(5)) },
		func(t *sched.Task) error {
			return primitives.Select(t, queue.OnGet(func(int, error) error { return nil }))
		},
		func(t *sched.Task) error { return permits.With(t, t.Yield) },
		func(t *sched.Task) error { return permits.With(t, func() error { return event.Wait(t) }) },
		func(t *sched.Task) error {
			_, err := future.Await(t)
			return err
		},
		func(t *sched.Task) error {
			_ = timeout.Do(t, ms, looptest.Hang)
			return t.Sleep(s.Duration(0, ms))
		},
	}
	var jobs []*sched.Job
	for i, body := range bodies {
		job := t.Go(body)
		job.OnDone(func(struct{}, error) { note(string(rune('a' + i))) })
		jobs = append(jobs, job)
	}
	_, _ = sched.AwaitAll(t, jobs...)
	_ = t.Sleep(time.Second)
	return errors.New(strings.Join(order, " ") + " " + looptest.Elapsed(t).String())
}

// version1 holds tokens that the first release wrote. Neither they nor the steps of their scenarios
// may change.
var version1 = []struct {
	name     string
	token    string
	scenario fuzz.Scenario
	wantErr  string
}{
	{
		name:     "a lost update",
		token:    "b1_ucgqmaahwxlxz4icagplbo2j",
		scenario: racyCounter(2),
		wantErr:  "an update was lost",
	},
	{
		name:     "every kind of step 1",
		token:    "b1_ucgqmabcekjwveqaaqlmbbb5zqn6ixi",
		scenario: everyKindOfStep,
		wantErr:  "post b a c func func2 d e f 1.002s",
	},
	{
		name:     "every kind of step 2",
		token:    "b1_ucgqmabll2f65wyaaqaacaibaaaqcaiaaeaqeaaeaabqcbaaaeaagaybaaaqcaibaiaqiaabadbk4eybaiaaeaacaaaqmapsgua26",
		scenario: everyKindOfStep,
		wantErr:  "post a b func2 func d e c f 1.00131725s",
	},
	{
		name:     "every kind of step 3",
		token:    "b1_6qb4bbb5fh6up5e2adzkgkyavwxruaabaeaqjw7zcebacaabaaaqaaybaeaacaibaoq5qlamafm43wkb",
		scenario: everyKindOfStep,
		wantErr:  "post c b a func2 e func d f 1.0020263s",
	},
}

func TestTokenOfVersion1Replays(t *testing.T) {
	for _, tt := range version1 {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			assert.EqualError(e, fuzz.Replay(tt.token, tt.scenario, fuzz.Engine(e.Engine)), tt.wantErr)
		})
	}
}

func TestTokenSurvivesPasting(t *testing.T) {
	token := version1[0].token
	tests := []struct{ name, pasted string }{
		{"spaces", "  " + token + "\n"},
		{"double quotes", `"` + token + `"`},
		{"single quotes", "'" + token + "'"},
		{"backquotes", "`" + token + "`"},
		{"curly quotes", "“" + token + "”"},
		{"invisible characters", "\ufeff" + token + "\u00a0"},
		{"a line break", token[:9] + "\r\n    " + token[9:]},
		{"a continued line", token[:9] + "\\\n" + token[9:]},
		{"upper case", strings.ToUpper(token)},
		{"the variable's name", "BATON_REPLAY=" + token},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.ErrorIs(t, fuzz.Replay(tt.pasted, version1[0].scenario), errLost)
		})
	}
}

// mustNotRun returns a scenario that fails the test if it is run.
func mustNotRun(t *testing.T) fuzz.Scenario {
	return func(*sched.Task, *fuzz.Sim) error {
		t.Error("the scenario was run")
		return nil
	}
}

func TestTokenThatIsDamagedIsNeverRun(t *testing.T) {
	token := version1[0].token
	for i := len("b1_"); i < len(token); i++ {
		err := fuzz.Replay(token[:i], mustNotRun(t))
		assert.ErrorContains(t, err, "the token is damaged")
		assert.ErrorIs(t, err, fuzz.ErrInvalid)
		for _, letter := range "ab2!é" {
			if changed := token[:i] + string(letter) + token[i+1:]; changed != token {
				assert.ErrorContains(t, fuzz.Replay(changed, mustNotRun(t)), "the token is damaged")
			}
		}
	}
}

func TestTokenOfAnUnknownFormIsNeverRun(t *testing.T) {
	payload := strings.TrimPrefix(version1[0].token, "b1_")
	tests := []struct{ name, text, wantErr string }{
		{"empty", "", `"" is not a replay token`},
		{"a control character", "\x1b", `"\x1b" is not a replay token`},
		{"version 0", "b0_" + payload, "is not a replay token"},
		{"version 1 relabeled as 2", "b2_" + payload, "the token is damaged"},
		{"version 3", "b3_" + payload, "the token has version 3, and this release reads up to 2"},
		{"version 10 in another format", "b10_new:format", "version 10"},
	}
	for _, tt := range tests {
		t.Run(tt.name, func(t *testing.T) {
			assert.ErrorContains(t, fuzz.Replay(tt.text, mustNotRun(t)), tt.wantErr)
		})
	}
}

func TestTokenFitsAFixThatKeepsTheSteps(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		token := requireFailure(e, racyCounter(2)).Token
		assert.NoError(e, fuzz.Replay(token, safeCounter(2)))
	})
}

func TestTokenIsStaleOnceTheStepsChange(t *testing.T) {
	tests := []struct {
		name    string
		changed fuzz.Scenario
	}{
		{"another task", racyCounter(3)},
		{"no steps", func(*sched.Task, *fuzz.Sim) error { return nil }},
		{"another checkpoint", func(task *sched.Task, s *fuzz.Sim) error {
			return errors.Join(task.Yield(), racyCounter(2)(task, s))
		}},
	}
	for _, tt := range tests {
		runOnEachEngine(t, tt.name, func(e *looptest.Env) {
			token := requireFailure(e, racyCounter(2)).Token
			err := fuzz.Replay(token, tt.changed)
			assert.ErrorIs(e, err, fuzz.ErrStale)
			assert.NotErrorIs(e, err, errLost)
		})
	}
}

func TestTokenLeavesOutTheStepsAfterTheFailure(t *testing.T) {
	type taskFunc = func(*sched.Task) error
	bugs := []struct {
		name string
		fn   taskFunc
	}{
		{"an error", looptest.ReturnAfter(0, looptest.ErrBoom)},
		{"a panic", func(*sched.Task) error { panic("boom") }},
		{"a spin", func(task *sched.Task) error {
			task.Go(looptest.Spin)
			return nil
		}},
	}
	places := []struct {
		name string
		run  func(task *sched.Task, body taskFunc) error
	}{
		{"the main task", func(task *sched.Task, body taskFunc) error { return body(task) }},
		{"a scope", func(task *sched.Task, body taskFunc) error { return task.Scope(body) }},
		{"a child", func(task *sched.Task, body taskFunc) error {
			task.Go(body)
			return nil
		}},
	}
	for _, place := range places {
		// scenarioWith calls fn beside a sleeping task, whose later steps depend on whether fn
		// fails.
		scenarioWith := func(fn taskFunc) fuzz.Scenario {
			body := func(task *sched.Task) error {
				task.Go(func(task *sched.Task) error { return errors.Join(task.Sleep(time.Second), task.Yield()) })
				return errors.Join(task.Sleep(ms), fn(task))
			}
			return func(task *sched.Task, _ *fuzz.Sim) error { return place.run(task, body) }
		}
		for _, bug := range bugs {
			runOnEachEngine(t, fmt.Sprintf("%s in %s", bug.name, place.name), func(e *looptest.Env) {
				token := requireFailure(e, scenarioWith(bug.fn), fuzz.MaxSteps(100)).Token
				fixed := scenarioWith(looptest.ReturnAfter(0, nil))
				assert.NoError(e, fuzz.Replay(token, fixed))
			})
		}
	}
}

func FuzzToken(f *testing.F) {
	encoding := base32.StdEncoding.WithPadding(base32.NoPadding)
	for _, v := range version1 {
		data, err := encoding.DecodeString(strings.ToUpper(strings.TrimPrefix(v.token, "b1_")))
		require.NoError(f, err)
		f.Add(v.token)
		f.Add(string(data[:len(data)-crc32.Size]))
	}
	for _, v := range version2 {
		data, err := encoding.DecodeString(strings.ToUpper(strings.TrimPrefix(v.token, "b2_")))
		require.NoError(f, err)
		f.Add(v.token)
		f.Add(string(data[:len(data)-crc32.Size]))
	}
	f.Fuzz(func(t *testing.T, text string) {
		// The text is also tried as a payload with a valid checksum, so that it reaches the
		// decoder.
		data1 := binary.BigEndian.AppendUint32([]byte(text), crc32.ChecksumIEEE([]byte(text)))
		data2 := binary.BigEndian.AppendUint32([]byte(text), crc32.ChecksumIEEE([]byte("b2_"+text)))
		for _, token := range []string{text, "b1_" + encoding.EncodeToString(data1), "b2_" + encoding.EncodeToString(data2)} {
			parsed, err := replay.Parse(token)
			if err != nil {
				require.Regexp(t, `^fuzz: [\PC]+$`, err.Error())
				continue
			}
			again, err := replay.Parse(parsed.String())
			require.NoError(t, err)
			require.Equal(t, parsed.String(), again.String())
			require.Error(t, fuzz.Replay(token, everyKindOfStep), "the scenario always fails, or the token is stale")
		}
	})
}
