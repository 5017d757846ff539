package trace

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/baton/baton/internal/sanitize"
	"github.com/baton/baton/internal/textfile"
)

// A Trace is a recording that has been read. Its methods are safe from any goroutine.
type Trace struct {
	// Warnings tell of damage that reading passed over.
	Warnings []string

	header header
	events []*event
	tasks  map[uint64]*identity
	owners map[uint64]uint64 // the task that each scope runs in
}

// Len returns the number of events.
func (tr *Trace) Len() int { return len(tr.events) }

// Read reads what a [Recorder] or a [Ring] wrote, in this release or any earlier one.
//
// A byte-order mark, UTF-16, CRLF, blank lines and unknown fields make no difference.
// A last line that is cut off gives a warning. Any other damage, a newer version,
// or a line or field over the format's limit gives an error that names the line.
func Read(r io.Reader) (*Trace, error) {
	mustHave(r != nil, "Read", "reader")
	tr := &Trace{tasks: map[uint64]*identity{0: {Name: "root"}}, owners: map[uint64]uint64{}}
	in := reader{Trace: tr, texts: map[string]string{}}
	lines := bufio.NewScanner(textfile.NewReader(r))
	lines.Buffer(nil, maxLine+len("\r\n"))
	lines.Split(new(lineSplitter).split)

	var cut error // a line that may be the last
	number := 1
	for ; lines.Scan() && len(lines.Bytes()) <= maxLine; number++ {
		line := bytes.TrimSpace(lines.Bytes())
		if len(line) == 0 {
			continue
		}
		if cut != nil {
			return nil, cut
		}
		if err := in.parse(line); errors.Is(err, errBroken) {
			cut = fmt.Errorf("trace: line %d: %w", number, err)
			in.Warnings = []string{fmt.Sprintf("line %d is cut off; the trace ends before it", number)}
		} else if err != nil {
			return nil, fmt.Errorf("trace: line %d: %w", number, err)
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong), len(lines.Bytes()) > maxLine:
		return nil, fmt.Errorf("trace: line %d: longer than 1 MiB, which no line of a trace is", number)
	case err != nil:
		return nil, fmt.Errorf("trace: line %d: %w", number, err)
	case in.header.Version == 0 && cut == nil:
		return nil, errors.New("trace: line 1: not a trace: the file is empty")
	}
	return in.Trace, nil
}

// A lineSplitter ends a line at LF, CRLF or CR.
type lineSplitter struct {
	// searched is how many bytes of the next line are known to hold no line end.
	// Without it, a long line that arrives in small pieces would take quadratic time.
	searched int
}

func (s *lineSplitter) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := len(data)
	if i := bytes.IndexAny(data[s.searched:], "\r\n"); i >= 0 {
		end = s.searched + i
	}
	rest := data[end:]
	mayContinue := len(rest) == 0 || string(rest) == "\r"
	if len(data) == 0 || mayContinue && !atEOF {
		s.searched = end
		return 0, nil, nil
	}
	s.searched = 0
	if bytes.HasPrefix(rest, []byte("\r\n")) {
		return end + 2, data[:end], nil
	}
	return min(end+1, len(data)), data[:end], nil
}

type reader struct {
	*Trace
	now   time.Duration
	texts map[string]string
}

var errBroken = errors.New("broken JSON")

func (in *reader) parse(line []byte) error {
	if in.header.Version == 0 {
		return in.parseHeader(line)
	}
	e := new(event)
	if err := unmarshal(line, e); err != nil {
		return err
	}
	switch {
	case e.Kind == "" && bytes.Contains(line, []byte(formatName)):
		return errors.New("a second header: keep each trace in a file of its own")
	case e.Kind == "":
		return errors.New(`not an event: it has no "kind"`)
	case e.Time < in.now:
		return fmt.Errorf("the time goes backwards, from %v to %v", in.now, e.Time)
	}
	if err := e.checkLimits(); err != nil {
		return err
	}
	in.now = e.Time
	if e.About != nil && in.tasks[e.Task] == nil {
		if in.tasks[e.About.Parent] == nil {
			return fmt.Errorf("task %d has the parent %d, which no earlier line introduces", e.Task, e.About.Parent)
		}
		in.introduce(e.Task, e.About)
	}
	if in.tasks[e.Task] == nil || in.tasks[e.By] == nil {
		unknown := e.Task
		if in.tasks[e.Task] != nil {
			unknown = e.By
		}
		return fmt.Errorf("task %d is one that no earlier line introduces", unknown)
	}
	if e.Kind != kindTask {
		e.Kind, e.Op, e.At = in.shared(e.Kind), in.shared(e.Op), in.shared(e.At)
		in.events = append(in.events, e)
	}
	return nil
}

// introduce adds a task or scope whose parent is known, so the tree has no cycle.
func (in *reader) introduce(id uint64, about *identity) {
	in.tasks[id] = about
	if about.Scope {
		in.owners[id] = in.owner(about.Parent)
	}
}

func (in *reader) parseHeader(line []byte) error {
	// A newer version may have changed the other fields.
	var id struct {
		Format  string `json:"format"`
		Version int    `json:"version"`
	}
	opening := []byte(`{"format":"` + formatName + `"`)
	switch err := unmarshal(line, &id); {
	case err != nil && (bytes.HasPrefix(line, opening) || len(line) > 2 && bytes.HasPrefix(opening, line)):
		return err
	case err != nil || id.Format != formatName:
		return fmt.Errorf(`not a trace: one begins with {"format":%q, and this with %q`, formatName, sanitize.Clip(string(line), 40))
	case id.Version > version:
		return fmt.Errorf("the trace has version %d, and this release reads up to %d: use a newer batontrace", id.Version, version)
	case id.Version < 1:
		return errors.New("the header has no version")
	}
	return unmarshal(line, &in.header)
}

func unmarshal[T any](line []byte, into *T) error {
	if line[0] != '{' && line[0] != 0 { // a crash can leave zeros for a file's end
		return fmt.Errorf("not an event: %q", sanitize.Clip(string(line), 40))
	}
	err := json.Unmarshal(line, into)
	if wrong, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("the field %q cannot be this %s", wrong.Field, sanitize.Text(sanitize.Clip(wrong.Value, 40)))
	}
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("%w: %w", errBroken, err)
	}
	if err != nil { // a time's error quotes the file, and not safely
		return errors.New(sanitize.Block(sanitize.Clip(err.Error(), maxSentence)))
	}
	return nil
}

// shared keeps one copy of a text that many events have.
func (in *reader) shared(text string) string {
	if kept, ok := in.texts[text]; ok {
		return kept
	}
	in.texts[text] = text
	return text
}

// owner returns the task that a scope runs in. A task is its own owner.
func (tr *Trace) owner(id uint64) uint64 {
	if owner, ok := tr.owners[id]; ok {
		return owner
	}
	return id
}

// isFailure reports whether e is one of a task, a callback or the whole loop.
func (tr *Trace) isFailure(e *event) bool {
	return e.Outcome == outcomeFailed && !tr.tasks[e.Task].Scope || e.Kind == kindReturn && e.Error != "" || e.Kind == kindDeadlock
}

// timeAt returns the time of event i. Past the last event it is when the trace ends.
func (tr *Trace) timeAt(i int) time.Duration {
	if len(tr.events) == 0 {
		return 0
	}
	if last := len(tr.events) - 1; i > last {
		return max(tr.events[last].Time, tr.header.Until)
	}
	return tr.events[i].Time
}
