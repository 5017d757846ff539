package executor_test

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	. "github.com/baton/baton/host/executor"
)

func TestPoliciesAreReadFromText(t *testing.T) {
	for text, want := range map[string]Overflow{
		"reject": Reject, "drop_newest": DropNewest, "block": Block, "drop_oldest": DropOldest,
		"overwrite": Overwrite, "fail_fast": FailFast,
	} {
		got := Overflow(-1)
		require.NoError(t, got.UnmarshalText([]byte(text)))
		assert.Equal(t, want, got)
		assert.Equal(t, text, got.String())
	}
	for text, want := range map[string]ShutdownPolicy{
		"drain": Drain, "": Drain, "cancel_pending": CancelPending, "cancel": CancelPending, "discard_pending": CancelPending,
	} {
		got := ShutdownPolicy(-1)
		require.NoError(t, got.UnmarshalText([]byte(text)))
		assert.Equal(t, want, got, text)
	}

	var file struct {
		Overflow Overflow
		Shutdown ShutdownPolicy
	}
	require.NoError(t, json.Unmarshal([]byte(`{"overflow": " Drop-Oldest\r", "shutdown": "CANCEL"}`), &file))
	text, err := json.Marshal(file)
	require.NoError(t, err)
	assert.JSONEq(t, `{"Overflow": "drop_oldest", "Shutdown": "cancel_pending"}`, string(text))
}

func TestAnUnknownPolicyIsNamedAndChangesNothing(t *testing.T) {
	overflow, shutdown := FailFast, CancelPending
	assert.EqualError(t, overflow.UnmarshalText([]byte("drop\x1b")),
		`executor: unknown overflow policy "drop\x1b": use one of reject, drop_newest, block, drop_oldest, overwrite, fail_fast`)
	assert.EqualError(t, shutdown.UnmarshalText([]byte("kill")),
		`executor: unknown shutdown policy "kill": use one of drain, cancel_pending, cancel, discard_pending`)
	assert.Equal(t, FailFast, overflow)
	assert.Equal(t, CancelPending, shutdown)
}

func TestABadConfigNamesItsField(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		for want, config := range map[string]Config{
			"MaxInflight": {MaxInflight: -1}, "QueueCapacity": {QueueCapacity: -1}, "Workers": {Workers: -1},
			"Budget": {Budget: -1}, "overflow policy 6": {Overflow: 6}, "shutdown policy 2": {Shutdown: 2},
		} {
			_, err := kind(config)
			assert.ErrorContains(t, err, want)
		}
	})
}

func TestHugeBoundsDoNotWrap(t *testing.T) {
	eachKind(t, func(t *testing.T, kind maker) {
		ex := kind.open(t, Config{MaxInflight: math.MaxInt, QueueCapacity: math.MaxInt, Workers: math.MaxInt})
		submit(t, ex, giving(1), giving(2))
		assert.ElementsMatch(t, []int{1, 2}, values(finished(t, ex)))
	})
}
