package harness

import (
	"bytes"
	"encoding/gob"
	"errors"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz/goroutines/internal/driver"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/stacks"
)

func TestRunErrorKeepsItsKindInAnotherProcess(t *testing.T) {
	cases := []struct {
		name   string
		err    error
		want   runError
		wantIs error
	}{
		{name: "a check", err: errors.New("a.go:1: wrong"), want: runError{Text: "a.go:1: wrong"}},
		{name: "a race", err: errRace, want: runError{Kind: kindSearchOnly, Text: "data race"}},
		{
			name:   "a refusal",
			err:    fmt.Errorf("task: %w", &driver.UnsupportedError{Reason: "it dials", Position: "a.go:1"}),
			want:   runError{Kind: kindUnsupported, Text: "it dials", Position: "a.go:1"},
			wantIs: search.ErrUnsupported,
		},
		{
			name:   "a stall",
			err:    fmt.Errorf("%w at /app/a.go:1", search.ErrStalled),
			want:   runError{Kind: kindUnsupported, Text: stalls, Position: "/app/a.go:1"},
			wantIs: search.ErrUnsupported,
		},
		{
			name:   "the step limit",
			err:    search.ErrStepLimit,
			want:   runError{Kind: kindStepLimit, Text: "the run reached the step limit"},
			wantIs: search.ErrStepLimit,
		},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			var wire bytes.Buffer
			require.NoError(t, gob.NewEncoder(&wire).Encode(search.Finding{Err: asRunError(c.err)}))
			var received search.Finding
			require.NoError(t, gob.NewDecoder(&wire).Decode(&received))
			assert.Equal(t, &c.want, asRunError(received.Err))
			assert.Equal(t, c.wantIs, errors.Unwrap(received.Err))
		})
	}
}

func TestTidyRemovesTheHarnessFromAnError(t *testing.T) {
	scope := stacks.FunctionName(stacks.EntryOf(mainTask)) + "/" + driver.ScopeName
	cases := []struct{ name, text, want string }{
		{"a panic", "task " + scope + "/p.f: panic\ntesting.tRunner()\n\ttesting.go:1", "goroutine p.f: panic"},
		{"a deadlock", "sched: deadlock\n  " + scope + " #2 waits\n  " + scope + "/p.f #3 waits", "deadlock\n  p.f #3 waits"},
		{"nothing stuck", "limit\n  stuck:\n    " + scope + " #2 waits\n  spinning:", "limit\n  spinning:"},
		{"testify", "Trace: a.go:1\n\t/m/fuzz/goroutines/internal/driver/driver.go:9\nError", "Trace: a.go:1\nError"},
	}
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) { assert.Equal(t, c.want, tidy(c.text)) })
	}
}
