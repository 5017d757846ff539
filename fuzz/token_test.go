package fuzz_test

import (
	"encoding/base32"
	"encoding/binary"
	"errors"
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

// medley meets every kind of step, and always fails, with the order that it took.
func medley(t *sched.Task, s *fuzz.Sim) error {
	var order []string
	note := func(text string) { order = append(order, text) }
	queue, permits := primitives.NewQueue[int](0), primitives.NewSemaphore(1)
	var event primitives.Event
	var future primitives.Future[int]
	t.Loop().AfterFunc(ms, func() { note("func"); event.Set() })
	t.Loop().AfterFunc(ms, func() { note("func2"); future.Resolve(1) })
	_ = t.Loop().Post(func() { note("post") })
	var jobs []*sched.Job
	for name, body := range []func(*sched.Task) error{
		func(t *sched.Task) error { return queue.Put(t, s.Choose(5)) },
		func(t *sched.Task) error {
			return primitives.Select(t, queue.OnGet(func(int, error) error { return nil }))
		},
		func(t *sched.Task) error { return permits.With(t, t.Yield) },
		func(t *sched.Task) error { return permits.With(t, func() error { return event.Wait(t) }) },
		func(t *sched.Task) error { _, err := future.Await(t); return err },
		func(t *sched.Task) error { _ = timeout.Do(t, ms, looptest.Hang); return t.Sleep(s.Duration(0, ms)) },
	} {
		jobs = append(jobs, t.Go(body))
		jobs[name].OnDone(func(struct{}, error) { note(string(rune('a' + name))) })
	}
	_, _ = sched.AwaitAll(t, jobs...)
	_ = t.Sleep(time.Second)
	return errors.New(strings.Join(order, " ") + " " + looptest.Elapsed(t).String())
}

// version1 is what the first release gave. Neither it nor its scenarios may change.
var version1 = []struct {
	token    string
	scenario fuzz.Scenario
	err      string
}{
	{"b1_ucgqmaahwxlxz4icagplbo2j", lostUpdate(2, false), "an update was lost"},
	{"b1_ucgqmabcekjwveqaaqlmbbb5zqn6ixi", medley, "post b a c func func2 d e f 1.002s"},
	{"b1_ucgqmabll2f65wyaaqaacaibaaaqcaiaaeaqeaaeaabqcbaaaeaagaybaaaqcaibaiaqiaabadbk4eybaiaaeaacaaaqmapsgua26", medley, "post a b func2 func d e c f 1.00131725s"},
	{"b1_6qb4bbb5fh6up5e2adzkgkyavwxruaabaeaqjw7zcebacaabaaaqaaybaeaacaibaoq5qlamafm43wkb", medley, "post c b a func2 e func d f 1.0020263s"},
}

func TestVersion1TokensReplay(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		for _, v := range version1 {
			assert.EqualError(e, fuzz.Replay(v.token, v.scenario, fuzz.Engine(e.Engine)), v.err)
		}
	})
}

func TestAPastedTokenWorks(t *testing.T) {
	token := version1[0].token
	for _, pasted := range []string{
		"  " + token + "\n", `"` + token + `"`, "'" + token + "'", "`" + token + "`", "“" + token + "”", "\ufeff" + token + "\u00a0",
		token[:9] + "\r\n    " + token[9:], token[:9] + "\\\n" + token[9:], strings.ToUpper(token), "BATON_REPLAY=" + token,
	} {
		assert.ErrorIs(t, fuzz.Replay(pasted, version1[0].scenario), errLost, "%q", pasted)
	}
}

func TestADamagedTokenIsNeverRun(t *testing.T) {
	token, never := version1[0].token, func(*sched.Task, *fuzz.Sim) error { t.Error("it ran"); return nil }
	for i := len("b1_"); i < len(token); i++ {
		assert.ErrorContains(t, fuzz.Replay(token[:i], never), "the token is damaged")
		assert.ErrorIs(t, fuzz.Replay(token[:i], never), fuzz.ErrInvalid)
		for _, letter := range "ab2!é" {
			if changed := token[:i] + string(letter) + token[i+1:]; changed != token {
				assert.ErrorContains(t, fuzz.Replay(changed, never), "the token is damaged")
			}
		}
	}
	for text, want := range map[string]string{
		"": `"" is not a replay token`, "\x1b": `"\x1b" is not a replay token`, "b0_" + token[3:]: "is not a replay token",
		"b2_" + token[3:]: "the token has version 2, and this release reads up to 1", "b10_new:format": "version 10",
	} {
		assert.ErrorContains(t, fuzz.Replay(text, never), want)
	}
}

func TestATokenThatNoLongerFitsIsNoReplay(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		token := find(e, lostUpdate(2, false)).Token
		assert.NoError(e, fuzz.Replay(token, lostUpdate(2, true)), "a mend that keeps the steps")
		for name, changed := range map[string]fuzz.Scenario{
			"another task": lostUpdate(3, false),
			"no steps":     func(*sched.Task, *fuzz.Sim) error { return nil },
			"a checkpoint": func(t *sched.Task, s *fuzz.Sim) error { return errors.Join(t.Yield(), lostUpdate(2, false)(t, s)) },
		} {
			err := fuzz.Replay(token, changed)
			assert.ErrorIs(e, err, fuzz.ErrStale, name)
			assert.NotErrorIs(e, err, errLost, name)
		}

		for name, harm := range map[string]func(*sched.Task) error{
			"an error": looptest.ReturnAfter(0, looptest.ErrBoom), "a panic": func(*sched.Task) error { panic("boom") },
			"a spin": func(t *sched.Task) error { t.Go(looptest.Spin); return nil },
		} {
			for depth := range 3 {
				scenario := func(harm func(*sched.Task) error) fuzz.Scenario {
					body := func(t *sched.Task) error {
						t.Go(func(t *sched.Task) error { return errors.Join(t.Sleep(time.Second), t.Yield()) })
						return errors.Join(t.Sleep(ms), harm(t))
					}
					return []fuzz.Scenario{
						func(t *sched.Task, _ *fuzz.Sim) error { return body(t) },
						func(t *sched.Task, _ *fuzz.Sim) error { return t.Scope(body) },
						func(t *sched.Task, _ *fuzz.Sim) error { t.Go(body); return nil },
					}[depth]
				}
				token := find(e, scenario(harm), fuzz.MaxSteps(100)).Token
				assert.NoError(e, fuzz.Replay(token, scenario(looptest.ReturnAfter(0, nil))), "what follows %s is no part of the token, at depth %d", name, depth)
			}
		}
	})
}

func FuzzToken(f *testing.F) {
	alphabet := base32.StdEncoding.WithPadding(base32.NoPadding)
	for _, v := range version1 {
		data, err := alphabet.DecodeString(strings.ToUpper(v.token[len("b1_"):]))
		require.NoError(f, err)
		f.Add(v.token)
		f.Add(string(data[:len(data)-crc32.Size]))
	}
	f.Fuzz(func(t *testing.T, text string) {
		// With a checksum made for it, text gets past that to the fields.
		signed := "b1_" + alphabet.EncodeToString(binary.BigEndian.AppendUint32([]byte(text), crc32.ChecksumIEEE([]byte(text))))
		for _, token := range []string{text, signed} {
			parsed, err := replay.Parse(token)
			if err != nil {
				require.Regexp(t, `^fuzz: [\PC]+$`, err.Error())
				continue
			}
			again, err := replay.Parse(parsed.String())
			require.NoError(t, err)
			require.Equal(t, parsed.String(), again.String())
			require.Error(t, fuzz.Replay(token, medley), "it always fails, or is stale")
		}
	})
}
