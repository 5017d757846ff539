package trace

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/baton/baton/internal/sanitize"
)

// Read reads what a [Recorder] or a [Ring] wrote, in this release or any earlier one.
//
// A byte-order mark, UTF-16, CRLF, blank lines and unknown fields make no difference.
// A last line that is cut off gives a warning. Any other damage, a newer version,
// or a line or field over the format's limit gives an error that names the line.
func Read(r io.Reader) (*Trace, error) {
	requireArg(r != nil, "Read", "reader")
	p := newParser()
	lines := newLineScanner(r)

	// Broken JSON is only a warning on the last line, so its error is held until another follows.
	var brokenLineErr error
	number := 1
	for ; lines.Scan(); number++ {
		if len(lines.Bytes()) > maxLine {
			return nil, lineError(number, errLineTooLong)
		}
		line := bytes.TrimSpace(lines.Bytes())
		if len(line) == 0 {
			continue
		}
		if brokenLineErr != nil {
			return nil, brokenLineErr
		}
		err := p.parseLine(line)
		if errors.Is(err, errBrokenJSON) {
			brokenLineErr = lineError(number, err)
			p.trace.Warnings = []string{fmt.Sprintf("line %d is cut off; the trace ends before it", number)}
		} else if err != nil {
			return nil, lineError(number, err)
		}
	}

	err := lines.Err()
	switch {
	case errors.Is(err, bufio.ErrTooLong):
		return nil, lineError(number, errLineTooLong)
	case err != nil:
		return nil, lineError(number, err)
	case !p.hasHeader() && brokenLineErr == nil:
		return nil, errors.New("trace: line 1: not a trace: the file is empty")
	}
	return p.trace, nil
}

var errLineTooLong = errors.New("longer than 1 MiB, which no line of a trace is")

func lineError(number int, err error) error { return fmt.Errorf("trace: line %d: %w", number, err) }

// A parser builds a Trace from its lines. It checks what the views rely on: time never goes
// backward, every field is within its limit, and each task is introduced before it is used.
type parser struct {
	trace    *Trace
	lastTime time.Duration
	interned map[string]string
}

func newParser() *parser {
	return &parser{
		trace: &Trace{
			tasks:       map[uint64]*taskInfo{rootID: {Name: "root"}},
			scopeOwners: map[uint64]uint64{},
		},
		interned: map[string]string{},
	}
}

func (p *parser) hasHeader() bool { return p.trace.header.Version != 0 }

// parseLine adds a line, which must not be empty, to the trace.
func (p *parser) parseLine(line []byte) error {
	if !p.hasHeader() {
		return p.parseHeader(line)
	}
	return p.parseEvent(line)
}

func (p *parser) parseHeader(line []byte) error {
	// These two fields are read first, because a newer version may have changed the others.
	var declared struct {
		Format  string `json:"format"`
		Version int    `json:"version"`
	}
	err := unmarshal(line, &declared)
	switch {
	case err != nil && looksLikeHeader(line):
		return err
	case err != nil || declared.Format != formatName:
		return fmt.Errorf(`not a trace: one begins with {"format":%q, and this with %q`,
			formatName, sanitize.Clip(string(line), maxQuoted))
	case declared.Version > formatVersion:
		return fmt.Errorf("the trace has version %d, and this release reads up to %d: use a newer batontrace",
			declared.Version, formatVersion)
	case declared.Version < 1:
		return errors.New("the header has no version")
	}
	return unmarshal(line, &p.trace.header)
}

// looksLikeHeader reports whether line begins as a header does, even if it is cut off very early.
func looksLikeHeader(line []byte) bool {
	opening := []byte(`{"format":"` + formatName + `"`)
	isCutOpening := len(line) > len(`{"`) && bytes.HasPrefix(opening, line)
	return bytes.HasPrefix(line, opening) || isCutOpening
}

func (p *parser) parseEvent(line []byte) error {
	e := new(event)
	if err := unmarshal(line, e); err != nil {
		return err
	}
	switch {
	case e.Kind == "" && bytes.Contains(line, []byte(formatName)):
		return errors.New("a second header: keep each trace in a file of its own")
	case e.Kind == "":
		return errors.New(`not an event: it has no "kind"`)
	case e.Time < p.lastTime:
		return fmt.Errorf("the time goes backwards, from %v to %v", p.lastTime, e.Time)
	}
	if err := e.checkLimits(); err != nil {
		return err
	}
	p.lastTime = e.Time

	if e.About != nil && p.trace.tasks[e.Task] == nil {
		if err := p.introduce(e.Task, e.About); err != nil {
			return err
		}
	}
	for _, id := range [...]uint64{e.Task, e.By} {
		if p.trace.tasks[id] == nil {
			return fmt.Errorf("task %d is one that no earlier line introduces", id)
		}
	}

	if e.Kind != kindTask {
		e.Kind = p.intern(e.Kind)
		e.Op = p.intern(e.Op)
		e.At = p.intern(e.At)
		p.trace.events = append(p.trace.events, e)
	}
	return nil
}

// introduce adds a new task or scope. Its parent must be known already, so the tree has no cycle.
func (p *parser) introduce(id uint64, info *taskInfo) error {
	if p.trace.tasks[info.Parent] == nil {
		return fmt.Errorf("task %d has the parent %d, which no earlier line introduces", id, info.Parent)
	}
	p.trace.tasks[id] = info
	if info.Scope {
		p.trace.scopeOwners[id] = p.trace.owner(info.Parent)
	}
	return nil
}

// intern returns a shared copy of text, to save memory where many events repeat it.
func (p *parser) intern(text string) string {
	if shared, ok := p.interned[text]; ok {
		return shared
	}
	p.interned[text] = text
	return text
}
