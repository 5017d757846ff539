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

// An operation is a client's call. Its times are counts of events, which order
// even those at one instant.
type operation struct {
	client      string
	puts        bool
	key, value  string // each put has a value of its own
	began, done int64  // done is never, for a put that may yet take effect
}

const never = math.MaxInt64

func (op *operation) String() string {
	if op.puts {
		return fmt.Sprintf("%s puts %s = %q", op.client, op.key, op.value)
	}
	return fmt.Sprintf("%s gets %s = %q", op.client, op.key, op.value)
}

// A history is what the clients saw.
type history struct {
	events int64
	byKey  map[string][]*operation
	keys   []string
	done   int
}

func (h *history) begin(op *operation) {
	h.events++
	op.began, op.done = h.events, never
	if h.byKey == nil {
		h.byKey = map[string][]*operation{}
	}
	if h.byKey[op.key] == nil {
		h.keys = append(h.keys, op.key)
	}
	h.byKey[op.key] = append(h.byKey[op.key], op)
}

// end fails as soon as a get is plainly stale, so that the run's story ends there.
func (h *history) end(op *operation, err error) error {
	h.events++
	if err != nil {
		if !errors.Is(err, errUnknown) {
			h.byKey[op.key] = slices.DeleteFunc(h.byKey[op.key], func(other *operation) bool { return other == op })
		}
		return nil
	}
	op.done = h.events
	if h.done++; !op.puts && h.overwriter(op) != nil {
		return h.checkKey(op.key)
	}
	return nil
}

// overwriter returns a put that replaced the value that get returned, before get began.
func (h *history) overwriter(get *operation) (newest *operation) {
	for _, op := range slices.Backward(h.byKey[get.key]) {
		if op.puts && op.value == get.value {
			if newest != nil && op.done < newest.began {
				return newest
			}
			return nil
		}
		if newest == nil && op.puts && op.done < get.began {
			newest = op
		}
	}
	return newest
}

// register is the model of one key.
var register = porcupine.Model{
	Init: func() any { return "" },
	Step: func(state, input, _ any) (bool, any) {
		op := input.(*operation)
		return op.puts || op.value == state, op.value
	},
}

var errNotLinearizable = errors.New("the history is not linearizable")

func (h *history) check() error {
	for _, key := range h.keys {
		if err := h.checkKey(key); err != nil {
			return err
		}
	}
	return nil
}

// checkKey leaves out unfinished operations that nobody saw: they may as well come last.
func (h *history) checkKey(key string) error {
	seen, ops := map[string]bool{}, h.byKey[key]
	for _, op := range ops {
		seen[op.value] = seen[op.value] || !op.puts && op.done != never
	}
	var checked []porcupine.Operation
	for _, op := range ops {
		if op.done != never || op.puts && seen[op.value] {
			checked = append(checked, porcupine.Operation{Input: op, Call: op.began, Return: op.done})
		}
	}
	if porcupine.CheckOperations(register, checked) {
		return nil
	}
	var stale []string
	for _, op := range ops {
		if !op.puts && op.done != never && h.overwriter(op) != nil {
			stale = append(stale, fmt.Sprint(op, " after ", h.overwriter(op)))
		}
	}
	return fmt.Errorf("%w [%s]", errNotLinearizable, strings.Join(stale, "; ")) // shrinking ignores what is in brackets
}

func TestTheCheckerTellsGoodHistoriesFromBad(t *testing.T) {
	play := func(steps ...func(*history) error) (err error) {
		var h history
		for _, step := range steps {
			err = errors.Join(err, step(&h))
		}
		return errors.Join(err, h.check())
	}
	call := func(puts bool, value string, err error) func(*history) error {
		return func(h *history) error {
			op := &operation{client: "c", puts: puts, key: "x", value: value}
			h.begin(op)
			return h.end(op, err)
		}
	}
	put := func(value string, err error) func(*history) error { return call(true, value, err) }
	get := func(value string) func(*history) error { return call(false, value, nil) }
	assert.NoError(t, play(get(""), put("1", nil), put("2", errUnknown), get("1"), get("2")))
	assert.ErrorContains(t, play(put("1", nil), put("2", nil), get("1")), `[c gets x = "1" after c puts x = "2"]`)
	assert.ErrorIs(t, play(put("1", nil), put("2", errUnknown), get("2"), get("1")), errNotLinearizable)
	assert.ErrorIs(t, play(put("1", errTooLarge), get("1")), errNotLinearizable)
}
