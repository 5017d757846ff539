package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
)

// An operation is one call by a client. Its times are counts of events and not readings of a clock,
// so that events at the same instant are also ordered.
type operation struct {
	client string
	isPut  bool
	key    string
	value  string // Each put has a unique value.
	began  int64
	ended  int64 // never, if the operation is in progress or its outcome is unknown
}

const never = math.MaxInt64

func (op *operation) finished() bool      { return op.ended != never }
func (op *operation) isFinishedGet() bool { return !op.isPut && op.finished() }

func (op *operation) String() string {
	if op.isPut {
		return fmt.Sprintf("%s puts %s = %q", op.client, op.key, op.value)
	}
	return fmt.Sprintf("%s gets %s = %q", op.client, op.key, op.value)
}

// A history records what the clients saw. The zero value is an empty history.
type history struct {
	events int64                   // the number of beginnings and ends so far
	byKey  map[string][]*operation // in the order in which the operations began
	keys   []string                // the keys of byKey, in a deterministic order
}

func (h *history) begin(op *operation) {
	h.events++
	op.began = h.events
	op.ended = never
	if h.byKey == nil {
		h.byKey = map[string][]*operation{}
	}
	if h.byKey[op.key] == nil {
		h.keys = append(h.keys, op.key)
	}
	h.byKey[op.key] = append(h.byKey[op.key], op)
}

// end records that op has ended with err. It returns an error as soon as a get is obviously stale,
// so that the run's story ends there.
func (h *history) end(op *operation, err error) error {
	h.events++
	if errors.Is(err, errUnknownOutcome) {
		return nil // The put remains unfinished, since it may take effect at any later time.
	}
	if err != nil {
		h.byKey[op.key] = slices.DeleteFunc(h.byKey[op.key], func(other *operation) bool { return other == op })
		return nil
	}
	op.ended = h.events
	if !op.isPut && h.overwritingPut(op) != nil {
		return h.checkKey(op.key)
	}
	return nil
}

// overwritingPut returns a put that had replaced the value that get returned before get began, or
// nil if it finds none.
func (h *history) overwritingPut(get *operation) *operation {
	var newest *operation // the last put to begin, of those that ended before get began
	for _, op := range slices.Backward(h.byKey[get.key]) {
		if !op.isPut {
			continue
		}
		if op.value == get.value {
			if newest != nil && op.ended < newest.began {
				return newest
			}
			return nil
		}
		if newest == nil && op.ended < get.began {
			newest = op
		}
	}
	return newest
}

// registerModel is the specification of one key: a get returns the value of the latest put.
var registerModel = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, input, _ any) (bool, any) {
		op := input.(*operation)
		return op.isPut || op.value == state, op.value
	},
}

var errNotLinearizable = errors.New("the history is not linearizable")

// check returns an error unless the history of every key is linearizable.
func (h *history) check() error {
	for _, key := range h.keys {
		if err := h.checkKey(key); err != nil {
			return err
		}
	}
	return nil
}

// checkKey checks the history of one key. It omits each unfinished operation whose effect no get
// saw, because such an operation can always be ordered last.
func (h *history) checkKey(key string) error {
	ops := h.byKey[key]
	wasRead := map[string]bool{}
	for _, op := range ops {
		if op.isFinishedGet() {
			wasRead[op.value] = true
		}
	}
	var checked []porcupine.Operation
	for _, op := range ops {
		if op.finished() || (op.isPut && wasRead[op.value]) {
			checked = append(checked, porcupine.Operation{Input: op, Call: op.began, Return: op.ended})
		}
	}
	if porcupine.CheckOperations(registerModel, checked) {
		return nil
	}
	// The details are in brackets, so that shrinking ignores them when it compares failures.
	return fmt.Errorf("%w [%s]", errNotLinearizable, h.describeStaleReads(key))
}

func (h *history) describeStaleReads(key string) string {
	var stale []string
	for _, op := range h.byKey[key] {
		if !op.isFinishedGet() {
			continue
		}
		if put := h.overwritingPut(op); put != nil {
			stale = append(stale, fmt.Sprint(op, " after ", put))
		}
	}
	return strings.Join(stale, "; ")
}

func TestHistoryAcceptsOnlyLinearizableOperations(t *testing.T) {
	type call struct {
		isPut bool
		value string
		err   error
	}
	put := func(value string, err error) call { return call{isPut: true, value: value, err: err} }
	get := func(value string) call { return call{value: value} }
	for _, tc := range []struct {
		name     string
		calls    []call
		wantErr  error
		wantText string
	}{
		{
			name:  "an unknown put takes effect late",
			calls: []call{get(""), put("1", nil), put("2", errUnknownOutcome), get("1"), get("2")},
		},
		{
			name:     "a read is stale",
			calls:    []call{put("1", nil), put("2", nil), get("1")},
			wantErr:  errNotLinearizable,
			wantText: `[c gets x = "1" after c puts x = "2"]`,
		},
		{
			name:    "an unknown put is undone",
			calls:   []call{put("1", nil), put("2", errUnknownOutcome), get("2"), get("1")},
			wantErr: errNotLinearizable,
		},
		{
			name:    "a failed put takes effect",
			calls:   []call{put("1", errTooLarge), get("1")},
			wantErr: errNotLinearizable,
		},
	} {
		t.Run(tc.name, func(t *testing.T) {
			var h history
			var err error
			for _, c := range tc.calls {
				op := &operation{client: "c", isPut: c.isPut, key: "x", value: c.value}
				h.begin(op)
				err = errors.Join(err, h.end(op, c.err))
			}
			err = errors.Join(err, h.check())
			assert.ErrorIs(t, err, tc.wantErr)
			if tc.wantText != "" {
				assert.ErrorContains(t, err, tc.wantText)
			}
		})
	}
}
