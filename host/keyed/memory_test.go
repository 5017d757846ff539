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

func TestDroppedStoreLeavesNothingWithItsOwner(t *testing.T) {
	const stores = 5000
	for name, setUp := range map[string]func(*sched.Task) (owner, supervisor *sched.Task){
		"the owner supervises": func(t *sched.Task) (_, _ *sched.Task) { return t, t },
		"a child supervises":   func(t *sched.Task) (_, _ *sched.Task) { return t, t.Go(sched.Idle, sched.Daemon()).Task() },
		"Root supervises":      func(t *sched.Task) (_, _ *sched.Task) { return t, nil },
		"Root is the owner":    func(t *sched.Task) (_, _ *sched.Task) { return t.Loop().Root(), nil },
	} {
		t.Run(name, func(t *testing.T) {
			looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
				owner, supervisor := setUp(t)
				config := keyed.Config{Supervisor: supervisor, OnChange: func(*keyed.Store, []string) {}, OnEvent: func(keyed.Event) {}}
				useStore := func(value *looptest.Payload) {
					s := keyed.New(owner, config)
					require.NoError(e, keyed.Assign(s, "page", looptest.ValueAfter(0, value), keyed.Timeout(24*time.Hour)))
					require.NoError(e, keyed.Assign(s, count, then(looptest.ReturnAfter(0, looptest.ErrBoom))))
					require.NoError(e, t.Sleep(sec))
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

func TestFlushLetsAnEndedOwnerBeFreed(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		type payloadKey struct{}
		var payloads looptest.Tracker
		for range 100 {
			require.NoError(e, t.Scope(func(t *sched.Task) error {
				return keyed.Assign(keyed.New(t, keyed.Config{Supervisor: t}), count, looptest.ValueAfter(sec, 1))
			}, sched.Value(payloadKey{}, payloads.New())))
		}
		assert.LessOrEqual(e, payloads.Live(), 1, "the loop may still refer to the last one")
		return nil
	})
}

func TestFlushDeliversTheResultsOfEveryStoreOfAnOwner(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		changes := 0
		require.NoError(e, t.Scope(func(t *sched.Task) error {
			config := keyed.Config{Supervisor: t, OnChange: func(*keyed.Store, []string) { changes++ }}
			for range 100 {
				require.NoError(e, t.Sleep(sec))
				require.NoError(e, keyed.Assign(keyed.New(t, config), count, looptest.ValueAfter(0, 1)))
			}
			return nil
		}))
		assert.Equal(e, 200, changes)
		return nil
	})
}

func TestFlushComesBeforeACleanupThatPrecedesTheStoresFirstJob(t *testing.T) {
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		require.NoError(e, t.Scope(func(t *sched.Task) error {
			for i := range 3 {
				s := keyed.New(t, keyed.Config{Supervisor: t})
				t.Defer(func(*sched.Task) error {
					e.Note("%s", show(keyed.Get(s, count)))
					return nil
				})
				require.NoError(e, keyed.Assign(s, count, looptest.ValueAfter(0, i)))
			}
			return nil
		}))
		e.RequireNotes("ok 2", "ok 1", "ok 0")
		return nil
	})
}

func TestForgetLeavesNothingForEachName(t *testing.T) {
	const names = 20_000
	looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
		s := keyed.New(t, keyed.Config{Supervisor: t})
		require.NoError(e, keyed.Assign(s, count, looptest.ValueAfter(0, 1)))
		before := looptest.LiveHeap()
		for i := range names {
			require.NoError(e, keyed.Assign(s, keyed.Key[int](strconv.Itoa(i)), looptest.ValueAfter(0, i)))
			require.NoError(e, keyed.Start(s, strconv.Itoa(i), looptest.ValueAfter(0, i), func(int, error) {}))
		}
		require.NoError(e, t.Sleep(sec))
		for i := range names {
			keyed.Forget(s, strconv.Itoa(i))
		}
		assert.Less(e, (looptest.LiveHeap()-before)/names, int64(8), "bytes kept for each name")
		assert.Equal(e, "ok 1", show(keyed.Get(s, count)))
		return nil
	})
}

func TestLimitFreesTheItemsThatItTrims(t *testing.T) {
	const stream keyed.StreamKey[*looptest.Payload] = "payloads"
	for _, limit := range []int{3, -3} {
		looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
			var payloads looptest.Tracker
			s := keyed.New(t, keyed.Config{})
			keyed.Declare(s, stream)
			require.NoError(e, keyed.Stream(s, stream, func(*sched.Task) (batch keyed.Batch[*looptest.Payload], err error) {
				batch.Limit = limit
				for range 100 {
					batch.Items = append(batch.Items, payloads.New())
				}
				return batch, nil
			}))
			require.NoError(e, t.Sleep(sec))
			assert.Equal(e, 3, payloads.Live())
			items, _ := keyed.Items(s, stream)
			assert.Len(e, items, 3)
			return nil
		})
	}
}
