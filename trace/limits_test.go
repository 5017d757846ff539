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

func TestReadRejectsATextOverItsLimit(t *testing.T) {
	for _, c := range []struct {
		name, field, line string
		limitKiB          int
	}{
		{"kind", `"kind"`, `{"kind":"%s"}`, 1},
		{"op", `"op"`, `{"kind":"checkpoint","op":"%s"}`, 1},
		{"outcome", `"outcome"`, `{"kind":"end","outcome":"%s"}`, 1},
		{"at", `"at"`, `{"kind":"mark","at":"%s"}`, 1},
		{"a callback's text", `"text"`, `{"kind":"callback","text":"%s"}`, 1},
		{"a mark's text", `"text"`, `{"kind":"mark","text":"%s"}`, 32},
		{"error", `"error"`, `{"kind":"end","error":"%s"}`, 32},
		{"a new task's name", `"name"`, `{"kind":"start","task":1,"about":{"name":"%s"}}`, 1},
		{"a known task's name", `"name"`, `{"kind":"task","task":0,"about":{"name":"%s"}}`, 1},
		{"source", `"source"`, `{"kind":"task","task":1,"about":{"source":"%s"}}`, 1},
		{"a label's key", `a key in "labels"`, `{"kind":"task","task":1,"about":{"labels":{"%s":""}}}`, 1},
		{"a label's value", `a value in "labels"`, `{"kind":"task","task":1,"about":{"labels":{"":"%s"}}}`, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			limit := c.limitKiB << 10
			ascii := strings.Repeat("x", limit)
			replaced := strings.Repeat("\ufffd", limit)
			for _, text := range []string{ascii, ascii + "…", replaced + "…"} {
				assert.NoError(t, readError(emptyTrace+fmt.Sprintf(c.line, text)))
			}
			twoByteRunes := strings.Repeat("é", limit/2+1)
			for _, text := range []string{ascii + "x", ascii + "……", replaced + "\ufffd", twoByteRunes} {
				want := fmt.Sprintf("trace: line 2: %s has %d bytes, and the limit is %d KiB",
					c.field, len(text), c.limitKiB)
				assert.EqualError(t, readError(emptyTrace+fmt.Sprintf(c.line, text)), want)
			}
		})
	}
}

func TestReadRejectsACountOverItsLimit(t *testing.T) {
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
	assert.EqualError(t, readError(emptyTrace+`{"kind":"wake","more":-1}`),
		`trace: line 2: "more" is -1, and the lower limit is 0`)
}

func TestReadAcceptsTheLongestTextsThatTheEncoderWrites(t *testing.T) {
	for _, c := range []struct{ name, unit string }{
		{"ASCII", "x"},
		{"an invalid byte", "\xff"},
		{"a continuation byte", "\x80"},
		{"a truncated character", "\xf0\x9f\x8e"},
		{"a surrogate", "\xed\xa0\x80"},
		{"the replacement character", "\ufffd"},
		{"the cut mark", "…"},
		{"markup", "<"},
		{"a control character", "\x7f"},
		{"characters of two sizes", "x🎹"},
		{"an unprintable character of four bytes", "\U000e0001"},
	} {
		t.Run(c.name, func(t *testing.T) {
			text := strings.Repeat(c.unit, 33<<10)
			opts := []sched.Option{sched.Name(text)}
			for i := range 40 {
				opts = append(opts, sched.Label(fmt.Sprint(i, text), text))
			}
			recording := record(&looptest.Env{T: t}, func(task *sched.Task) error {
				task.Mark(text)
				_ = task.Scope(looptest.ReturnAfter(0, errors.New(text)), opts...)
				return task.Checkpoint(text,
					new(sched.Object), new(sched.Object), new(sched.Object), new(sched.Object), new(sched.Object))
			})
			tr := read(t, recording)
			assert.Empty(t, tr.Warnings)
			assert.Equal(t, strings.Count(recording, "\n")-1, tr.Len())
		})
	}
}

// A reader that searched the line from its start after every byte would not finish.
func TestReadTakesTheLongestLineAByteAtATime(t *testing.T) {
	line := paddedMark(1<<20) + "\r\n"
	tr, err := trace.Read(iotest.OneByteReader(strings.NewReader(emptyTrace + line)))
	require.NoError(t, err)
	assert.Equal(t, 1, tr.Len())
}
