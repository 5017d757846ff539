package keyed_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/host/keyed"
	"github.com/baton/baton/internal/looptest"
)

func TestMisuseIsReportedAndChangesNothing(t *testing.T) {
	noValues := looptest.ValueAfter(0, []keyed.Value(nil))
	one := looptest.ValueAfter(0, 1)
	for _, tc := range []struct {
		name      string
		call      func(*view) error
		wantErr   string
		wantPanic string
	}{
		{name: "no keys", wantErr: "at least one key", call: func(v *view) error {
			return keyed.AssignAll(v.store, nil, noValues)
		}},
		{name: "a duplicate key", wantErr: "given twice", call: func(v *view) error {
			return keyed.AssignAll(v.store, []keyed.AnyKey{count, count}, noValues)
		}},
		{name: "Reset of another key", wantErr: `Reset of ["title"]`, call: func(v *view) error {
			return keyed.Assign(v.store, count, one, keyed.Reset(title))
		}},
		{name: "Reset of a key by a stream", wantErr: `Reset of ["count"]`, call: func(v *view) error {
			return keyed.Stream(v.store, feed, looptest.ValueAfter(0, keyed.Batch[int]{}), keyed.Reset(count))
		}},
		{
			name:      "a name with two types",
			wantPanic: `"feed" is a stream of int, and is now used as a key of int`,
			call: func(v *view) error {
				return keyed.AssignAll(v.store, []keyed.AnyKey{count, keyed.Key[int]("feed")}, noValues)
			},
		},
		{name: "a supervisor of another loop", wantPanic: "another loop", call: func(v *view) error {
			return keyed.Assign(v.store, count, one, keyed.Supervisor(v.env.Loop().Root()))
		}},
	} {
		t.Run(tc.name, func(t *testing.T) {
			withView(t, func(v *view) {
				keyed.Declare(v.store, feed)
				if tc.wantPanic != "" {
					assert.Contains(v.env, looptest.PanicText(func() { _ = tc.call(v) }), tc.wantPanic)
				} else {
					err := tc.call(v)
					assert.ErrorIs(v.env, err, keyed.ErrInvalid)
					assert.ErrorContains(v.env, err, tc.wantErr)
				}
				v.finishJobs()
				v.env.RequireNotes()
				v.requireEvents("")
				assert.Empty(v.env, v.draw())
			})
		})
	}
}
