package conformance_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/benbjohnson/clock"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
)

// A trial is one waiter in one operation, seen from its parent.
type trial struct {
	*looptest.Env
	wait
	parent       *sched.Task
	waiter       *sched.Job
	result, next error // of the operation, and of the checkpoint after it
}

func (r *trial) start(before func(*sched.Task)) {
	r.waiter = r.parent.Go(func(t *sched.Task) error {
		before(t)
		r.result = r.do(t)
		r.next = t.Yield()
		return nil
	})
}

func (r *trial) startWaiting() {
	r.start(func(*sched.Task) {})
	assert.NoError(r, r.parent.Yield())
	require.Equal(r, sched.Awaiting, r.waiter.Status())
}

func (r *trial) offer() {
	if r.grant != nil {
		r.grant()
	}
}

func (r *trial) finish(tookEffect bool) {
	_ = r.waiter.Wait(r.parent)
	assert.Zero(r, looptest.Elapsed(r.parent))
	assert.Equal(r, tookEffect, r.result == nil, "the result is %v", r.result)
	if r.untouched != nil {
		assert.Equal(r, !tookEffect, r.untouched())
	}
}

func (r *trial) wantCanceled(err error) {
	assert.ErrorAs(r, err, new(*sched.CanceledError))
	assert.ErrorIs(r, err, looptest.ErrOther)
}

func (r *trial) wantFailure(err error) {
	assert.ErrorAs(r, err, new(*sched.ChildError))
	assert.ErrorIs(r, err, looptest.ErrBoom)
	assert.NotErrorIs(r, err, context.Canceled)
}

type upset struct {
	name  string
	cause func(*sched.Task)
	want  func(*trial, error)
	level bool // it persists
}

var upsets = []upset{
	{"canceled", func(t *sched.Task) { t.Cancel(looptest.ErrOther) }, (*trial).wantCanceled, true},
	{"a child fails", func(t *sched.Task) { t.Go(looptest.ReturnAfter(0, looptest.ErrBoom)) }, (*trial).wantFailure, false},
}

func (u upset) wantInterrupted(r *trial) {
	r.finish(false)
	u.want(r, r.result)
	if u.level {
		u.want(r, r.next)
	} else {
		assert.NoError(r, r.next)
	}
}

const afterTheGrant = "after the grant"

var moments = map[string]func(*trial, upset){
	"before, though it need not wait": func(r *trial, u upset) {
		r.offer()
		r.start(u.cause)
		u.wantInterrupted(r)
	},
	"during": func(r *trial, u upset) {
		r.startWaiting()
		u.cause(r.waiter.Task())
		r.offer()
		u.wantInterrupted(r)
	},
	afterTheGrant: func(r *trial, u upset) {
		if r.grant == nil {
			return
		}
		r.startWaiting()
		r.grant()
		require.Equal(r, sched.Awaiting, r.waiter.Status())
		u.cause(r.waiter.Task())
		r.finish(true)
		u.want(r, r.next)
	},
}

func TestEveryWaitObeysTheRules(t *testing.T) {
	for name, setup := range waits {
		for _, u := range upsets {
			for moment, play := range moments {
				t.Run(name+"/"+u.name+" "+moment, func(t *testing.T) {
					looptest.Virtual(t, func(e *looptest.Env, t *sched.Task) error {
						play(&trial{Env: e, wait: setup(t), parent: t}, u)
						return nil
					})
				})
			}
		}
	}
}

func TestEveryWaitIsAChoicePointEvenIfItNeedNotWait(t *testing.T) {
	for name, setup := range waits {
		t.Run(name, func(t *testing.T) {
			looptest.EachEngine(t, func(e *looptest.Env) {
				var bystander *sched.Task
				prefer := sched.WithChooser(func(candidates []sched.Candidate) int {
					return max(0, slices.IndexFunc(candidates, func(c sched.Candidate) bool { return bystander != nil && c.Task == bystander }))
				})
				require.NoError(e, e.Simulate(func(t *sched.Task) error {
					r := trial{wait: setup(t)}
					r.offer()
					return t.Scope(func(t *sched.Task) error {
						assert.NoError(e, t.Yield())
						bystander = t.Go(func(other *sched.Task) error { _ = other.Yield(); t.Cancel(looptest.ErrOther); return nil }).Task()
						assert.ErrorIs(e, r.do(t), looptest.ErrOther)
						assert.True(e, r.untouched == nil || r.untouched())
						return nil
					})
				}, prefer))
			})
		})
	}
}

// Offload never waits in virtual time, so it goes through the same trials on a mock clock.
func TestOffloadObeysTheRules(t *testing.T) {
	for _, u := range upsets {
		for moment, play := range moments {
			t.Run(u.name+" "+moment, func(t *testing.T) {
				looptest.EachEngine(t, func(e *looptest.Env) {
					offer, taken := make(chan struct{}), make(chan struct{})
					r := &trial{Env: e}
					r.do = func(t *sched.Task) error {
						_, err := sched.Offload(t, func(ctx context.Context) (int, error) {
							select {
							case <-offer:
								close(taken)
								return 0, nil
							case <-ctx.Done():
								return 0, ctx.Err()
							}
						})
						return err
					}
					// Once it is interrupted, taking the offer would be fn's own choice.
					r.grant = func() {
						if moment == afterTheGrant {
							close(offer)
							<-taken
						}
					}
					require.NoError(e, e.Real(func(t *sched.Task) error { r.parent = t; play(r, u); return nil }, sched.WithClock(mockAt(looptest.Epoch))))
				})
			})
		}
	}
}

func mockAt(now time.Time) *clock.Mock {
	mock := clock.NewMock()
	mock.Set(now)
	return mock
}
