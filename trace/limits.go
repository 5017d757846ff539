package trace

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"
)

// These are the limits of the file format. The encoder cuts what exceeds them, and Read rejects it.
// The limits on fields keep a line under maxLine even if every byte takes six to escape.
const (
	maxLine     = 1 << 20  // bytes in a line
	maxName     = 1 << 10  // bytes in a name, a label, an operation or a position
	maxText     = 32 << 10 // bytes in an error or a mark
	maxLabels   = 32       // labels on a task
	maxOperands = 4        // operands of an event
)

// cutMark is what the encoder adds, beyond the limit, to a text that it has cut.
const cutMark = "…"

// checkLimits returns an error for the first field of e that exceeds its limit.
func (e *event) checkLimits() error {
	if len(e.On) > maxOperands {
		return fmt.Errorf(`"on" has %d operands, and the limit is %d`, len(e.On), maxOperands)
	}
	if e.More < 0 {
		return fmt.Errorf(`"more" is %d, and the lower limit is 0`, e.More)
	}
	textLimit := maxText
	if e.Kind == kindCallback {
		textLimit = maxName // A callback's text is the name of its function.
	}
	return cmp.Or(
		checkLength(`"kind"`, e.Kind, maxName),
		checkLength(`"op"`, e.Op, maxName),
		checkLength(`"outcome"`, e.Outcome, maxName),
		checkLength(`"at"`, e.At, maxName),
		checkLength(`"error"`, e.Error, maxText),
		checkLength(`"text"`, e.Text, textLimit),
		e.About.checkLimits(),
	)
}

// checkLimits returns an error for the first field of info that exceeds its limit. It accepts a nil
// receiver, since most events have no taskInfo.
func (info *taskInfo) checkLimits() error {
	if info == nil {
		return nil
	}
	if len(info.Labels) > maxLabels {
		return fmt.Errorf(`"labels" has %d labels, and the limit is %d`, len(info.Labels), maxLabels)
	}
	err := cmp.Or(
		checkLength(`"name"`, info.Name, maxName),
		checkLength(`"source"`, info.Source, maxName))
	for _, key := range slices.Sorted(maps.Keys(info.Labels)) {
		err = cmp.Or(err,
			checkLength(`a key in "labels"`, key, maxName),
			checkLength(`a value in "labels"`, info.Labels[key], maxName))
	}
	return err
}

// checkLength returns an error that names field if text exceeds limit.
func checkLength(field, text string, limit int) error {
	if len(text) <= limit || lengthBeforeEncoding(text) <= limit {
		return nil
	}
	return fmt.Errorf("%s has %d bytes, and the limit is %d KiB", field, len(text), limit>>10)
}

// lengthBeforeEncoding returns the fewest bytes that the encoder can have counted
// for text. The encoder cuts a text first, and package json then replaces each byte that
// is not UTF-8 with U+FFFD, which takes three.
func lengthBeforeEncoding(text string) int {
	const replacement = string(utf8.RuneError)
	text = strings.TrimSuffix(text, cutMark)
	return len(text) - strings.Count(text, replacement)*(len(replacement)-1)
}
