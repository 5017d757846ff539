package keyed_test

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

func TestStoreLeavesNothingWithItsOwnerWhenDropped(t *testing.T) {
	const stores = 5000
	for _, tc := range []struct {
		name  string
		setUp func(*sched.Task) (owner, supervisor *sched.Task)
	}{
		{"the owner supervises", func(task *sched.Task) (_, _ *sched.Task) { return task, task }},
		{"a child supervises", func(task *sched.Task) (_, _ *sched.Task) {
			return task, task.Go(sched.Idle, sched.Daemon()).Task()
		}},
		{"Root supervises", func(task *sched.Task) (_, _ *sched.Task) { return task, nil }},
		{"Root is the owner", func(task *sched.Task) (_, _ *sched.Task) { return task.Loop().Root(), nil }},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				owner, supervisor := tc.setUp(task)
				config := keyed.Config{
					Supervisor: supervisor,
					OnChange:   func(*keyed.Store, []string) {},
					OnEvent:    func(keyed.Event) {},
				}
				useStore := func(value *looptest.Payload) {
					s := keyed.New(owner, config)
					load := looptest.ValueAfter(0, value)
					require.NoError(e, keyed.Assign(s, "page", load, keyed.Timeout(24*time.Hour)))
					require.NoError(e, keyed.Assign(s, count, returning7(looptest.ReturnAfter(0, looptest.ErrBoom))))
					require.NoError(e, task.Sleep(sec))
				}

				var payloads looptest.Tracker
				for range 100 {
					useStore(payloads.New())
				}
				assert.Zero(e, payloads.Live())

				before := looptest.LiveHeap()
				for range stores {
					useStore(nil)
				}
				assert.Less(e, (looptest.LiveHeap()-before)/stores, int64(8), "bytes kept for each store")
				return nil
			})
		})
	}
}

func TestForgetLeavesNothingForEachName(t *testing.T) {
	const names = 20_000
	looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
		s := keyed.New(task, keyed.Config{Supervisor: task})
		require.NoError(e, keyed.Assign(s, count, looptest.ValueAfter(0, 1)))
		before := looptest.LiveHeap()
		for i := range names {
			require.NoError(e, keyed.Assign(s, keyed.Key[int](strconv.Itoa(i)), looptest.ValueAfter(0, i)))
			require.NoError(e, keyed.Start(s, strconv.Itoa(i), looptest.ValueAfter(0, i), func(int, error) {}))
		}
		require.NoError(e, task.Sleep(sec))
		for i := range names {
			keyed.Forget(s, strconv.Itoa(i))
		}
		assert.Less(e, (looptest.LiveHeap()-before)/names, int64(8), "bytes kept for each name")
		assert.Equal(e, "ok 1", describe(keyed.Get(s, count)))
		return nil
	})
}

func TestBatchLimitFreesTheItemsThatItTrims(t *testing.T) {
	const stream keyed.StreamKey[*looptest.Payload] = "payloads"
	for _, tc := range []struct {
		name  string
		limit int
	}{
		{"keeping the first", 3},
		{"keeping the last", -3},
	} {
		t.Run(tc.name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, task *sched.Task) error {
				var payloads looptest.Tracker
				load := func(*sched.Task) (keyed.Batch[*looptest.Payload], error) {
					batch := keyed.Batch[*looptest.Payload]{Limit: tc.limit}
					for range 100 {
						batch.Items = append(batch.Items, payloads.New())
					}
					return batch, nil
				}
				s := keyed.New(task, keyed.Config{})
				keyed.Declare(s, stream)
				require.NoError(e, keyed.Stream(s, stream, load))
				require.NoError(e, task.Sleep(sec))
				assert.Equal(e, 3, payloads.Live())
				items, _ := keyed.Items(s, stream)
				assert.Len(e, items, 3)
				return nil
			})
		})
	}
}
