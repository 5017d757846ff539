package trace_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/sched"
	"github.com/baton/baton/trace"
)

func readError(text string) error {
	_, err := trace.Read(strings.NewReader(text))
	return err
}

// repeated joins what format gives for each number from 1 to n.
func repeated(n int, format, separator string) string {
	parts := make([]string, n)
	for i := range parts {
		parts[i] = fmt.Sprintf(format, i+1)
	}
	return strings.Join(parts, separator)
}

func TestReadRefusesATextOverItsLimit(t *testing.T) {
	for _, c := range []struct {
		field, line string
		kib         int
	}{
		{`"kind"`, `{"kind":"%s"}`, 1},
		{`"op"`, `{"kind":"checkpoint","op":"%s"}`, 1},
		{`"outcome"`, `{"kind":"end","outcome":"%s"}`, 1},
		{`"at"`, `{"kind":"mark","at":"%s"}`, 1},
		{`"text"`, `{"kind":"callback","text":"%s"}`, 1},
		{`"text"`, `{"kind":"mark","text":"%s"}`, 32},
		{`"error"`, `{"kind":"end","error":"%s"}`, 32},
		{`"name"`, `{"kind":"start","task":1,"about":{"name":"%s"}}`, 1},
		{`"name"`, `{"kind":"task","task":0,"about":{"name":"%s"}}`, 1},
		{`"source"`, `{"kind":"task","task":1,"about":{"source":"%s"}}`, 1},
		{`a key in "labels"`, `{"kind":"task","task":1,"about":{"labels":{"%s":""}}}`, 1},
		{`a value in "labels"`, `{"kind":"task","task":1,"about":{"labels":{"":"%s"}}}`, 1},
	} {
		ascii := strings.Repeat("x", c.kib<<10)
		replaced := strings.Repeat("\ufffd", c.kib<<10)
		for _, text := range []string{ascii, ascii + "…", replaced + "…"} {
			assert.NoError(t, readError(emptyTrace+fmt.Sprintf(c.line, text)), c.line)
		}
		for _, text := range []string{ascii + "x", ascii + "……", replaced + "\ufffd", strings.Repeat("é", c.kib<<9+1)} {
			want := fmt.Sprintf("trace: line 2: %s has %d bytes, and the limit is %d KiB", c.field, len(text), c.kib)
			assert.EqualError(t, readError(emptyTrace+fmt.Sprintf(c.line, text)), want)
		}
	}
}

func TestReadRefusesACountOverItsLimit(t *testing.T) {
	operands := func(n int) string {
		return emptyTrace + `{"kind":"suspend","on":[` + repeated(n, `{"object":%d}`, ",") + `]}`
	}
	labels := func(n int) string {
		return emptyTrace + `{"kind":"task","task":1,"about":{"labels":{` + repeated(n, `"%d":""`, ",") + `}}}`
	}
	assert.NoError(t, readError(operands(4)))
	assert.EqualError(t, readError(operands(5)), `trace: line 2: "on" has 5 operands, and the limit is 4`)
	assert.NoError(t, readError(labels(32)))
	assert.EqualError(t, readError(labels(33)), `trace: line 2: "labels" has 33 labels, and the limit is 32`)
	assert.EqualError(t, readError(emptyTrace+`{"kind":"wake","more":-1}`), `trace: line 2: "more" is -1, and the lower limit is 0`)
}

func TestReadAcceptsTheLongestTextsThatTheEncoderWrites(t *testing.T) {
	for _, unit := range []string{"x", "\xff", "\x80", "\xf0\x9f\x8e", "\xed\xa0\x80", "\ufffd", "…", "<", "\x7f", "x🎹", "\U000e0001"} {
		text := strings.Repeat(unit, 33<<10)
		opts := []sched.Option{sched.Name(text)}
		for i := range 40 {
			opts = append(opts, sched.Label(fmt.Sprint(i, text), text))
		}
		recording := record(&looptest.Env{T: t}, func(t *sched.Task) error {
			t.Mark(text)
			_ = t.Scope(looptest.ReturnAfter(0, errors.New(text)), opts...)
			return t.Checkpoint(text, new(sched.Object), new(sched.Object), new(sched.Object), new(sched.Object), new(sched.Object))
		})
		tr := read(t, recording)
		assert.Empty(t, tr.Warnings, "%q", unit)
		assert.Equal(t, strings.Count(recording, "\n")-1, tr.Len(), "%q", unit)
	}
}

// A reader that searched the line from its start after every byte would not finish.
func TestReadTakesTheLongestLineAByteAtATime(t *testing.T) {
	line := `{"kind":"mark"` + strings.Repeat(" ", 1<<20-len(`{"kind":"mark"}`)) + "}\r\n"
	tr, err := trace.Read(iotest.OneByteReader(strings.NewReader(emptyTrace + line)))
	require.NoError(t, err)
	assert.Equal(t, 1, tr.Len())
}
