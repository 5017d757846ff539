package coro_test

import (
	"testing"

	"go.uber.org/goleak"

	"github.com/baton/baton/coro"
	"github.com/baton/baton/internal/leaks"
)

func TestMain(m *testing.M) { leaks.Main(m) }

// eachEngine runs fn as a subtest on each engine, and fails it if it leaves a goroutine behind.
func eachEngine(t *testing.T, fn func(t *testing.T, engine coro.Engine)) {
	for _, engine := range []coro.Engine{coro.Handoff, coro.Direct} {
		t.Run(engine.String(), func(t *testing.T) {
			defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
			fn(t, engine)
		})
	}
}
