package executor_test

import (
	"cmp"
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/host/executor"
)

func TestOverflowIsReadFromText(t *testing.T) {
	for _, tc := range []struct {
		text string
		want executor.Overflow
	}{
		{"reject", executor.Reject},
		{"drop_newest", executor.DropNewest},
		{"block", executor.Block},
		{"drop_oldest", executor.DropOldest},
		{"overwrite", executor.Overwrite},
		{"fail_fast", executor.FailFast},
	} {
		t.Run(tc.text, func(t *testing.T) {
			got := executor.Overflow(-1)
			require.NoError(t, got.UnmarshalText([]byte(tc.text)))
			assert.Equal(t, tc.want, got)
			assert.Equal(t, tc.text, got.String())
		})
	}
}

func TestShutdownPolicyIsReadFromText(t *testing.T) {
	for _, tc := range []struct {
		text string
		want executor.ShutdownPolicy
	}{
		{"drain", executor.Drain},
		{"", executor.Drain},
		{"cancel_pending", executor.CancelPending},
		{"cancel", executor.CancelPending},
		{"discard_pending", executor.CancelPending},
	} {
		t.Run(cmp.Or(tc.text, "empty"), func(t *testing.T) {
			got := executor.ShutdownPolicy(-1)
			require.NoError(t, got.UnmarshalText([]byte(tc.text)))
			assert.Equal(t, tc.want, got)
		})
	}
}

func TestPoliciesRoundTripThroughJSON(t *testing.T) {
	var file struct {
		Overflow executor.Overflow
		Shutdown executor.ShutdownPolicy
	}
	require.NoError(t, json.Unmarshal([]byte(`{"overflow": " Drop-Oldest\r", "shutdown": "CANCEL"}`), &file))
	text, err := json.Marshal(file)
	require.NoError(t, err)
	assert.JSONEq(t, `{"Overflow": "drop_oldest", "Shutdown": "cancel_pending"}`, string(text))
}

func TestPoliciesRejectAnUnknownNameAndStayUnchanged(t *testing.T) {
	overflow := executor.FailFast
	shutdown := executor.CancelPending
	assert.EqualError(t, overflow.UnmarshalText([]byte("drop\x1b")),
		`executor: unknown overflow policy "drop\x1b": `+
			`use one of reject, drop_newest, block, drop_oldest, overwrite, fail_fast`)
	assert.EqualError(t, shutdown.UnmarshalText([]byte("kill")),
		`executor: unknown shutdown policy "kill": use one of drain, cancel_pending, cancel, discard_pending`)
	assert.Equal(t, executor.FailFast, overflow)
	assert.Equal(t, executor.CancelPending, shutdown)
}
