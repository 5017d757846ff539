package trace

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"unicode/utf16"
	"weak"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// An encoder turns notes into lines. It introduces each task before its first mention.
type encoder struct {
	lines bytes.Buffer

	firstStarted uint64          // tasks from this one on have their start in the trace
	introduced   map[uint64]bool // the earlier ones

	// Weak, so that a long recording keeps no object alive.
	objects    map[weak.Pointer[sched.Object]]uint64
	lastObject uint64
	sweepAt    int
}

func newEncoder(h header) *encoder {
	h.Format, h.Version = formatName, version
	enc := &encoder{introduced: map[uint64]bool{0: true}, objects: map[weak.Pointer[sched.Object]]uint64{}}
	appendLine(&enc.lines, h)
	return enc
}

func (enc *encoder) encode(n *note, at string) {
	kind := sched.EventKind(n.kind)
	e := event{Time: n.time, Kind: kind.String(), Op: sanitize.Clip(n.op, maxName), At: sanitize.Clip(at, maxName)}
	if n.err != nil {
		e.Error = sanitize.Clip(fmt.Sprint(n.err), maxText) // Sprint survives an Error method that panics
	}
	switch kind {
	case sched.EventStart:
		e.About = identify(n.task, enc.number(n, n.operands[0].task))
		if enc.firstStarted == 0 {
			enc.firstStarted = n.task.ID()
		}
	case sched.EventEnd:
		e.Op, e.Outcome = "", outcomeOf(n.err, n.canceled)
	case sched.EventCheckpoint, sched.EventSuspend, sched.EventWake:
		e.On, e.More = enc.operands(n), max(int(n.count)-maxOperands, 0)
		if e.Limit, e.Interrupted = n.limit, n.canceled; n.limit == sched.Forever {
			e.Limit = noLimit
		}
	case sched.EventCallback:
		if frame := stacks.FunctionFrame(n.entry); !stacks.IsMachinery(frame) {
			e.Text = sanitize.Clip(stacks.FunctionName(n.entry), maxName)
			e.At = sanitize.Clip(stacks.Position(frame.File, frame.Line), maxName)
		}
	case sched.EventMark:
		e.Op, e.Text = "", sanitize.Clip(n.op, maxText)
	case sched.EventResume, sched.EventCancel, sched.EventDetach:
		e.Op = ""
	}
	e.Task, e.By = enc.number(n, n.task), enc.number(n, n.by)
	appendLine(&enc.lines, &e)
}

func outcomeOf(err error, canceled bool) string {
	switch {
	case canceled:
		return outcomeCanceled
	case err != nil:
		return outcomeFailed
	}
	return outcomeSucceeded
}

func (enc *encoder) operands(n *note) (operands []operand) {
	for _, ref := range n.operands[:min(n.count, maxOperands)] {
		if ref.object != nil {
			operands = append(operands, operand{Object: enc.objectNumber(ref.object), Holder: enc.number(n, ref.task)})
		} else if ref.task != nil {
			operands = append(operands, operand{Task: enc.number(n, ref.task)})
		}
	}
	return operands
}

// number returns t's ID, having introduced t and its ancestors if need be.
func (enc *encoder) number(n *note, t *sched.Task) uint64 {
	if t == nil {
		return 0
	}
	id := t.ID()
	if (enc.firstStarted == 0 || id < enc.firstStarted) && !enc.introduced[id] {
		enc.introduced[id] = true
		appendLine(&enc.lines, &event{Time: n.time, Kind: kindTask, Task: id, About: identify(t, enc.number(n, t.Parent()))})
	}
	return id
}

// objectNumber numbers objects in the order of their first mention.
func (enc *encoder) objectNumber(o *sched.Object) uint64 {
	key := weak.Make(o)
	if enc.objects[key] == 0 {
		if len(enc.objects) > enc.sweepAt {
			maps.DeleteFunc(enc.objects, func(o weak.Pointer[sched.Object], _ uint64) bool { return o.Value() == nil })
			enc.sweepAt = 2*len(enc.objects) + 1024
		}
		enc.lastObject++
		enc.objects[key] = enc.lastObject
	}
	return enc.objects[key]
}

func identify(t *sched.Task, parent uint64) *identity {
	about := &identity{
		Name: sanitize.Clip(t.Name(), maxName), Parent: parent, Scope: t.IsScope(),
		Source: sanitize.Clip(stacks.Position(t.Source()), maxName),
	}
	if labels := t.Labels(); len(labels) > 0 {
		about.Labels = map[string]string{}
		for _, key := range slices.Sorted(maps.Keys(labels))[:min(len(labels), maxLabels)] {
			about.Labels[sanitize.Clip(key, maxName)] = sanitize.Clip(labels[key], maxName)
		}
	}
	return about
}

func appendLine[T any](lines *bytes.Buffer, value T) {
	lines.Write(marshal(value))
	lines.WriteByte('\n')
}

// marshal returns JSON that is safe in a page and on a terminal. Package json
// escapes markup, but not DEL, C1 controls or direction marks.
func marshal[T any](value T) []byte {
	text, err := json.Marshal(value)
	if err != nil {
		panic("trace: " + err.Error()) // the types are this package's own
	}
	if !bytes.ContainsFunc(text, func(r rune) bool { return r > '~' && !strconv.IsPrint(r) }) {
		return text
	}
	safe := make([]byte, 0, len(text))
	for _, r := range string(text) {
		if strconv.IsPrint(r) {
			safe = append(safe, string(r)...)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			safe = fmt.Appendf(safe, `\u%04x`, unit)
		}
	}
	return safe
}
