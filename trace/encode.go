package trace

import (
	"bytes"
	"fmt"
	"maps"
	"slices"
	"weak"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// An encoder turns raw events into the lines of a trace.
//
// Every task is introduced before its first mention, either by its start event or, if the trace
// lacks that, by a line of the kind "task".
type encoder struct {
	lines bytes.Buffer // encoded lines that have yet to be written out

	// IDs rise in the order that tasks start. So the tasks from firstStartedID on are introduced by
	// their start events, and only earlier ones need an entry in introduced.
	firstStartedID uint64 // 0 until the first start event
	introduced     map[uint64]bool

	// objectIDs has weak keys, so that a long recording keeps no object alive. The keys of
	// collected objects are deleted whenever its length passes sweepThreshold.
	objectIDs      map[weak.Pointer[sched.Object]]uint64
	lastObjectID   uint64
	sweepThreshold int
}

// newEncoder returns an encoder whose first line is h, with the format and version filled in.
func newEncoder(h header) *encoder {
	h.Format = formatName
	h.Version = formatVersion
	enc := &encoder{
		introduced: map[uint64]bool{rootID: true},
		objectIDs:  map[weak.Pointer[sched.Object]]uint64{},
	}
	appendLine(&enc.lines, h)
	return enc
}

// encode appends the line for raw, after those that introduce its tasks. position is the event's
// "file:line" in the user's code, or "".
func (enc *encoder) encode(raw *rawEvent, position string) {
	kind := sched.EventKind(raw.kind)
	e := event{
		Time: raw.time,
		Kind: kind.String(),
		Op:   sanitize.Clip(raw.op, maxName),
		At:   sanitize.Clip(position, maxName),
	}
	if raw.err != nil {
		// Unlike a direct call, Sprint recovers if the Error method panics.
		e.Error = sanitize.Clip(fmt.Sprint(raw.err), maxText)
	}
	switch kind {
	case sched.EventStart:
		parentID := enc.mentionTask(raw.parentAtStart(), raw)
		e.About = newTaskInfo(raw.task, parentID)
		if enc.firstStartedID == 0 {
			enc.firstStartedID = raw.task.ID()
		}
	case sched.EventEnd:
		e.Op = ""
		e.Outcome = outcomeOf(raw.err, raw.canceled)
	case sched.EventCheckpoint, sched.EventSuspend, sched.EventWake:
		e.On = enc.mentionOperands(raw)
		e.More = max(int(raw.operandCount)-maxOperands, 0)
		e.Interrupted = raw.canceled
		e.Limit = raw.limit
		if raw.limit == sched.Forever {
			e.Limit = noLimit
		}
	case sched.EventCallback:
		if frame := stacks.FunctionFrame(raw.entry); !stacks.IsBatonOrRuntime(frame) {
			e.Text = sanitize.Clip(stacks.FunctionName(raw.entry), maxName)
			e.At = sanitize.Clip(stacks.Position(frame.File, frame.Line), maxName)
		}
	case sched.EventMark:
		e.Op = ""
		e.Text = sanitize.Clip(raw.op, maxText)
	case sched.EventResume, sched.EventCancel, sched.EventDetach:
		e.Op = ""
	}
	e.Task = enc.mentionTask(raw.task, raw)
	e.By = enc.mentionTask(raw.by, raw)
	appendLine(&enc.lines, &e)
}

// outcomeOf returns the outcome of a task that ended with err.
func outcomeOf(err error, canceled bool) string {
	switch {
	case canceled:
		return outcomeCanceled
	case err != nil:
		return outcomeFailed
	}
	return outcomeSucceeded
}

// mentionOperands returns the operands of raw, and introduces the tasks among them.
func (enc *encoder) mentionOperands(raw *rawEvent) []operand {
	var operands []operand
	for _, o := range raw.operands[:min(raw.operandCount, maxOperands)] {
		switch {
		case o.object != nil:
			objectID := enc.mentionObject(o.object)
			holderID := enc.mentionTask(o.task, raw)
			operands = append(operands, operand{Object: objectID, Holder: holderID})
		case o.task != nil:
			taskID := enc.mentionTask(o.task, raw)
			operands = append(operands, operand{Task: taskID})
		}
	}
	return operands
}

// mentionTask returns the ID of t, or 0 if t is nil. If t or its ancestors have not been
// introduced, it first appends lines that do so, with the time of the event that mentions t.
func (enc *encoder) mentionTask(t *sched.Task, mentionedIn *rawEvent) uint64 {
	if t == nil {
		return 0
	}
	id := t.ID()
	hasStartEvent := enc.firstStartedID != 0 && id >= enc.firstStartedID
	if hasStartEvent || enc.introduced[id] {
		return id
	}
	enc.introduced[id] = true
	parentID := enc.mentionTask(t.Parent(), mentionedIn)
	appendLine(&enc.lines, &event{Time: mentionedIn.time, Kind: kindTask, Task: id, About: newTaskInfo(t, parentID)})
	return id
}

// mentionObject returns the ID of object. Objects are numbered from 1, in order of first mention.
func (enc *encoder) mentionObject(object *sched.Object) uint64 {
	key := weak.Make(object)
	if id, ok := enc.objectIDs[key]; ok {
		return id
	}
	if len(enc.objectIDs) > enc.sweepThreshold {
		enc.sweepObjects()
	}
	enc.lastObjectID++
	enc.objectIDs[key] = enc.lastObjectID
	return enc.lastObjectID
}

// sweepObjects forgets the objects that have been garbage collected. The map must double before the
// next sweep, which keeps the cost for each object constant.
func (enc *encoder) sweepObjects() {
	maps.DeleteFunc(enc.objectIDs, func(key weak.Pointer[sched.Object], _ uint64) bool {
		return key.Value() == nil
	})
	enc.sweepThreshold = 2*len(enc.objectIDs) + 1024
}

// newTaskInfo describes t, within the limits of the format.
func newTaskInfo(t *sched.Task, parentID uint64) *taskInfo {
	info := &taskInfo{
		Name:   sanitize.Clip(t.Name(), maxName),
		Parent: parentID,
		Scope:  t.IsScope(),
		Source: sanitize.Clip(stacks.Position(t.Source()), maxName),
	}
	if labels := t.Labels(); len(labels) > 0 {
		info.Labels = map[string]string{}
		keys := slices.Sorted(maps.Keys(labels))
		for _, key := range keys[:min(len(keys), maxLabels)] {
			info.Labels[sanitize.Clip(key, maxName)] = sanitize.Clip(labels[key], maxName)
		}
	}
	return info
}

// appendLine appends value to lines, as a line of JSON.
func appendLine[T any](lines *bytes.Buffer, value T) {
	lines.Write(marshal(value))
	lines.WriteByte('\n')
}
