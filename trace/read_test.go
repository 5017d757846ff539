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

// version1 is what the first release wrote. It must never be regenerated.
func version1(t testing.TB) string {
	text, err := os.ReadFile("testdata/version1.jsonl")
	require.NoError(t, err)
	return string(text)
}

func TestAVersion1TraceOpensWhole(t *testing.T) {
	text := version1(t)
	tr := read(t, text)
	assert.Empty(t, tr.Warnings)
	assert.Equal(t, strings.Count(text, "\n")-1, tr.Len())
	summary, err := os.ReadFile("testdata/version1.summary.txt")
	require.NoError(t, err)
	assert.Equal(t, string(summary), written(t, tr.WriteSummary))
	assert.NotContains(t, views(t, tr)[1], "unknown kind")
}

func TestAVersion1RingOpensWhole(t *testing.T) {
	text, err := os.ReadFile("testdata/version1.ring.jsonl")
	require.NoError(t, err)
	tr := read(t, string(text))
	assert.Equal(t, 20, tr.Len())
	all := views(t, tr)
	assert.Regexp(t, `(?s)after \d+ that were not kept.*finds a deadlock.*stuck #2 waits in Sleep`, all[0])
	assert.Contains(t, all[1], "begins to unwind, having failed: boom")
	assert.NotContains(t, all[1], "unknown kind")
}

func asUTF16(order binary.AppendByteOrder, text string) string {
	var encoded []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		encoded = order.AppendUint16(encoded, unit)
	}
	return string(encoded)
}

func TestHowATraceWasSavedMakesNoDifference(t *testing.T) {
	clean := strings.ReplaceAll(version1(t), "keyboard", "клавиши 🎹")
	want := views(t, read(t, clean))
	require.Contains(t, want[0], "клавиши 🎹")
	crlf := strings.ReplaceAll(clean, "\n", "\r\n")
	for name, text := range map[string]string{
		"a byte-order mark":       "\ufeff" + clean,
		"CRLF":                    crlf,
		"CR":                      strings.ReplaceAll(clean, "\n", "\r"),
		"blank lines and spaces":  "\n\n" + strings.ReplaceAll(clean, "\n", " \n\t\n "),
		"no last line end":        strings.TrimSpace(clean),
		"UTF-16LE":                asUTF16(binary.LittleEndian, "\ufeff"+crlf),
		"UTF-16BE":                asUTF16(binary.BigEndian, "\ufeff"+clean),
		"UTF-16LE without a mark": asUTF16(binary.LittleEndian, clean),
		"UTF-16BE without a mark": asUTF16(binary.BigEndian, clean),
		"unknown fields":          strings.ReplaceAll(clean, "}\n", `,"color":{"deep":[1,null]}}`+"\n"),
	} {
		for _, r := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			tr, err := trace.Read(r)
			require.NoError(t, err, name)
			assert.Equal(t, want, views(t, tr), name)
		}
	}
}

func TestATraceCutAnywhereOpens(t *testing.T) {
	text := strings.ReplaceAll(version1(t), "keyboard", "🎹")[:2500]
	for cut := len(`{"f`); cut < len(text); cut++ {
		whole := strings.Count(text[:cut+1], "\n")
		for _, saved := range []string{text[:cut], text[:cut] + "\r\n", asUTF16(binary.LittleEndian, text[:cut]) + "x"} {
			tr := read(t, saved)
			require.Equal(t, max(whole-1, 0), tr.Len(), "cut at %d", cut)
			require.Equal(t, text[cut] == '\n' || text[cut-1] == '\n', len(tr.Warnings) == 0, "cut at %d", cut)
		}
	}
	assert.Equal(t, []string{"line 2 is cut off; the trace ends before it"}, read(t, emptyTrace+`{"ns":1,"ki`).Warnings)
	assert.Len(t, read(t, emptyTrace+"\x00\x00\x00\x00").Warnings, 1, "as a power cut leaves a file")
}

func TestABadFileGetsItsCauseAndLine(t *testing.T) {
	const mark = `{"ns":5,"kind":"mark"}` + "\n"
	padded := func(size int) string { return mark[:len(mark)-2] + strings.Repeat(" ", size-len(mark)+1) + "}" }
	assert.Equal(t, 1, read(t, emptyTrace+padded(1<<20)+"\r\n").Len())
	for _, c := range []struct{ text, want string }{
		{"", "line 1: not a trace: the file is empty"},
		{"\n\nhello \x1b[2J", `line 3: not a trace: one begins with {"format":"baton-trace", and this with "hello \x1b[2J"`},
		{`{"traceEvents":[`, "line 1: not a trace"},
		{"\x1f\x8b\x08\x00", "line 1: not a trace"},
		{mark, "line 1: not a trace"},
		{`{"format":"baton-trace","version":2,"start":7}`, "line 1: the trace has version 2, and this release reads up to 1"},
		{`{"format":"baton-trace","version":1,"start":"` + "\x7f" + `"}`, `line 1: parsing time "\x7f"`},
		{`{"format":"baton-trace"}`, "line 1: the header has no version"},
		{emptyTrace + "\r\n" + padded(1<<20+1) + "\n", "line 3: longer than 1 MiB"},
		{emptyTrace + padded(1<<20+1), "line 2: longer than 1 MiB"},
		{emptyTrace + padded(3<<20) + "\n" + mark, "line 2: longer than 1 MiB"},
		{emptyTrace + "{\"ns\n" + mark, "line 2: broken JSON"},
		{emptyTrace + "PASS\n", `line 2: not an event: "PASS"`},
		{emptyTrace + "{}", `line 2: not an event: it has no "kind"`},
		{emptyTrace + `{"ns":"soon"}`, `line 2: the field "ns" cannot be this string`},
		{emptyTrace + mark + `{"ns":4,"kind":"mark"}`, "line 3: the time goes backwards"},
		{emptyTrace + mark + emptyTrace, "line 3: a second header"},
		{emptyTrace + `{"kind":"wake","by":7}`, "line 2: task 7 is one that no earlier line introduces"},
		{emptyTrace + `{"kind":"start","task":1,"about":{"parent":1}}`, "line 2: task 1 has the parent 1"},
	} {
		_, err := trace.Read(strings.NewReader(c.text))
		assert.ErrorContains(t, err, c.want)
	}
	for _, before := range []string{"", emptyTrace, asUTF16(binary.BigEndian, emptyTrace)} {
		_, err := trace.Read(io.MultiReader(strings.NewReader(before), iotest.ErrReader(looptest.ErrBoom)))
		assert.ErrorIs(t, err, looptest.ErrBoom)
	}
}

func TestAnUnknownKindOfEventIsKept(t *testing.T) {
	tr := read(t, emptyTrace+`{"ns":1,"kind":"teleport"}`)
	assert.Contains(t, views(t, tr)[1], "the unknown kind teleport")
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
		all := views(t, tr)
		for _, view := range all {
			requirePlain(t, view)
		}
		require.True(t, json.Valid([]byte(all[2])))
		_, same := trace.Diff(tr, tr)
		require.True(t, same)
	})
}
