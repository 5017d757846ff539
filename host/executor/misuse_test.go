package executor_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/host/executor"
	"github.com/baton/baton/internal/looptest"
)

func TestMisusePanicsWithItsCause(t *testing.T) {
	looptest.EachEngine(t, func(e *looptest.Env) {
		root := e.Loop().Root()
		otherRoot := e.Loop().Root()
		attached := deterministic.create(e, executor.Config{})
		port := attached.Attach(root, 1)
		used := deterministic.open(e.T, executor.Config{})
		submit(e, used, valueJob(1))
		for _, tc := range []struct {
			want   string
			misuse func()
		}{
			{"TrySubmit with a nil Work", func() { _, _ = attached.TrySubmit(executor.Job[int]{}) }},
			{"RunReady with the limit -1", func() { attached.RunReady(e.Context(), -1) }},
			{"attach it once", func() { attached.Attach(root, 1) }},
			{"before the first job", func() { used.Attach(root, 1) }},
			{"capacity -1", func() { used.Attach(root, -1) }},
			{"TrySubmit with a task of another", func() { _, _ = port.TrySubmit(otherRoot, valueJob(1)) }},
		} {
			e.Run(tc.want, func(t *testing.T) { assert.Contains(t, looptest.PanicText(tc.misuse), tc.want) })
		}
	})
}
