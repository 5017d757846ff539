package trace_test

import (
	"encoding/binary"
	"encoding/json"
	"io"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/looptest"
	"github.com/baton/baton/trace"
)

func TestReadAcceptsAllOfAVersion1Trace(t *testing.T) {
	text := version1(t)
	tr := read(t, text)
	assert.Empty(t, tr.Warnings)
	assert.Equal(t, strings.Count(text, "\n")-1, tr.Len())
	summary, err := os.ReadFile("testdata/version1.summary.txt")
	require.NoError(t, err)
	assert.Equal(t, string(summary), summaryOf(t, tr))
	assert.NotContains(t, viewsOf(t, tr).html, "unknown kind")
}

func TestReadAcceptsAllOfAVersion1Ring(t *testing.T) {
	text, err := os.ReadFile("testdata/version1.ring.jsonl")
	require.NoError(t, err)
	tr := read(t, string(text))
	assert.Equal(t, 20, tr.Len())
	views := viewsOf(t, tr)
	assert.Regexp(t, `(?s)after \d+ that were not kept.*finds a deadlock.*stuck #2 waits in Sleep`, views.summary)
	assert.Contains(t, views.html, "begins to unwind, having failed: boom")
	assert.NotContains(t, views.html, "unknown kind")
}

func asUTF16(order binary.AppendByteOrder, text string) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return string(encoded)
}

func TestReadIgnoresHowATraceWasSaved(t *testing.T) {
	clean := strings.ReplaceAll(version1(t), "keyboard", "клавиши 🎹")
	want := viewsOf(t, read(t, clean))
	require.Contains(t, want.summary, "клавиши 🎹")
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for _, c := range []struct{ name, text string }{
		{"a byte-order mark", "\ufeff" + clean},
		{"CRLF", crlf},
		{"CR", strings.ReplaceAll(clean, "\n", "\r")},
		{"blank lines and spaces", "\n\n" + strings.ReplaceAll(clean, "\n", " \n\t\n ")},
		{"no last line end", strings.TrimSpace(clean)},
		{"UTF-16LE", asUTF16(binary.LittleEndian, "\ufeff"+crlf)},
		{"UTF-16BE", asUTF16(binary.BigEndian, "\ufeff"+clean)},
		{"UTF-16LE without a mark", asUTF16(binary.LittleEndian, clean)},
		{"UTF-16BE without a mark", asUTF16(binary.BigEndian, clean)},
		{"unknown fields", strings.ReplaceAll(clean, "}\n", `,"color":{"deep":[1,null]}}`+"\n")},
	} {
		t.Run(c.name, func(t *testing.T) {
			for _, r := range []io.Reader{strings.NewReader(c.text), iotest.OneByteReader(strings.NewReader(c.text))} {
				tr, err := trace.Read(r)
				require.NoError(t, err)
				assert.Equal(t, want, viewsOf(t, tr))
			}
		})
	}
}

func TestReadAcceptsATraceCutAnywhere(t *testing.T) {
	text := strings.ReplaceAll(version1(t), "keyboard", "🎹")[:2500]
	for cut := len(`{"f`); cut < len(text); cut++ {
		kept := text[:cut]
		wholeLines := strings.Count(text[:cut+1], "\n") // A line is whole even without its line end.
		cutBetweenLines := text[cut] == '\n' || text[cut-1] == '\n'
		for _, saved := range []string{kept, kept + "\r\n", asUTF16(binary.LittleEndian, kept) + "x"} {
			tr := read(t, saved)
			require.Equal(t, max(wholeLines-1, 0), tr.Len(), "cut at %d", cut)
			require.Equal(t, cutBetweenLines, len(tr.Warnings) == 0, "cut at %d", cut)
		}
	}
	assert.Equal(t, []string{"line 2 is cut off; the trace ends before it"},
		read(t, emptyTrace+`{"ns":1,"ki`).Warnings)
	assert.Len(t, read(t, emptyTrace+"\x00\x00\x00\x00").Warnings, 1, "a power failure can leave zeros")
}

// paddedMark returns an event that takes size bytes, with no line end.
func paddedMark(size int) string {
	const opening = `{"ns":5,"kind":"mark"`
	return opening + strings.Repeat(" ", size-len(opening)-len("}")) + "}"
}

func TestReadAcceptsALineOfTheMaximumLength(t *testing.T) {
	assert.Equal(t, 1, read(t, emptyTrace+paddedMark(1<<20)+"\r\n").Len())
}

func TestReadGivesTheCauseAndLineOfAnError(t *testing.T) {
	const mark = `{"ns":5,"kind":"mark"}` + "\n"
	for _, c := range []struct{ name, text, want string }{
		{"an empty file", "", "line 1: not a trace: the file is empty"},
		{"plain text", "\n\nhello \x1b[2J",
			`line 3: not a trace: one begins with {"format":"baton-trace", and this with "hello \x1b[2J"`},
		{"a Chrome trace", `{"traceEvents":[`, "line 1: not a trace"},
		{"gzip", "\x1f\x8b\x08\x00", "line 1: not a trace"},
		{"no header", mark, "line 1: not a trace"},
		{"a newer version", `{"format":"baton-trace","version":2,"start":7}`,
			"line 1: the trace has version 2, and this release reads up to 1"},
		{"an invalid start", `{"format":"baton-trace","version":1,"start":"` + "\x7f" + `"}`,
			`line 1: parsing time "\x7f"`},
		{"no version", `{"format":"baton-trace"}`, "line 1: the header has no version"},
		{"a long line", emptyTrace + "\r\n" + paddedMark(1<<20+1) + "\n", "line 3: longer than 1 MiB"},
		{"a long last line", emptyTrace + paddedMark(1<<20+1), "line 2: longer than 1 MiB"},
		{"a very long line", emptyTrace + paddedMark(3<<20) + "\n" + mark, "line 2: longer than 1 MiB"},
		{"a cut line that is not the last", emptyTrace + "{\"ns\n" + mark, "line 2: broken JSON"},
		{"a line of plain text", emptyTrace + "PASS\n", `line 2: not an event: "PASS"`},
		{"no kind", emptyTrace + "{}", `line 2: not an event: it has no "kind"`},
		{"a field of the wrong type", emptyTrace + `{"ns":"soon"}`, `line 2: the field "ns" cannot be this string`},
		{"an earlier time", emptyTrace + mark + `{"ns":4,"kind":"mark"}`, "line 3: the time goes backwards"},
		{"a second header", emptyTrace + mark + emptyTrace, "line 3: a second header"},
		{"an unknown task", emptyTrace + `{"kind":"wake","by":7}`,
			"line 2: task 7 is one that no earlier line introduces"},
		{"a task that is its own parent", emptyTrace + `{"kind":"start","task":1,"about":{"parent":1}}`,
			"line 2: task 1 has the parent 1"},
	} {
		t.Run(c.name, func(t *testing.T) {
			assert.ErrorContains(t, readError(c.text), c.want)
		})
	}
}

func TestReadReturnsTheReadersError(t *testing.T) {
	for _, c := range []struct{ name, before string }{
		{"at the start", ""},
		{"after the header", emptyTrace},
		{"in UTF-16", asUTF16(binary.BigEndian, emptyTrace)},
	} {
		t.Run(c.name, func(t *testing.T) {
			_, err := trace.Read(io.MultiReader(strings.NewReader(c.before), iotest.ErrReader(looptest.ErrBoom)))
			assert.ErrorIs(t, err, looptest.ErrBoom)
		})
	}
}

func TestReadKeepsAnUnknownKindOfEvent(t *testing.T) {
	tr := read(t, emptyTrace+`{"ns":1,"kind":"teleport"}`)
	assert.Contains(t, viewsOf(t, tr).html, "the unknown kind teleport")
}

func FuzzRead(f *testing.F) {
	f.Add(version1(f))
	f.Add(asUTF16(binary.LittleEndian, "\ufeff"+version1(f)[:900]))
	f.Add(emptyTrace + `{"kind":"task","task":1,"about":{"name":"\u001b","scope":true}}
{"kind":"task","task":2,"about":{"parent":1}}
{"kind":"suspend","task":2,"limit":-1,"op":"\r","on":[{"task":9}]}
{"kind":"end","task":1,"by":2,"outcome":"\u009b"}
{"kind":"wake","task":2,"ns":9223372036854775807}`)
	f.Fuzz(func(t *testing.T, text string) {
		tr, err := trace.Read(strings.NewReader(text))
		if err != nil {
			require.Regexp(t, `^trace: line \d+: `, err.Error())
			requirePlain(t, err.Error())
			return
		}
		views := viewsOf(t, tr)
		for _, view := range views.all() {
			requirePlain(t, view)
		}
		require.True(t, json.Valid([]byte(views.chromeByTime)))
		_, same := trace.Diff(tr, tr)
		require.True(t, same)
	})
}
