package search

import (
	"errors"
	"fmt"
	"maps"
	"reflect"
	"regexp"
)

// Package fuzz exports these errors, and documents them.
var (
	ErrStepLimit        = errors.New("fuzz: the run reached the step limit")
	ErrStalled          = errors.New("fuzz: the run has stalled")
	ErrNondeterministic = errors.New("fuzz: the scenario is not deterministic")
	ErrStale            = errors.New("fuzz: the token does not fit this scenario")
)

// ErrNeedsBatontest is the failure of a run that calls goroutines.Run in a binary without the hooks.
var ErrNeedsBatontest = errors.New("goroutines.Run works only in a test that batontest has built: " +
	"use go tool batontest in place of go test, after go get -tool github.com/baton/baton/cmd/batontest")

// A Failure is why a run failed.
type Failure struct {
	Err       error
	Signature Signature

	// Unrepeatable means that the run must not be made again, so the failure is neither confirmed
	// nor shrunk. Either the run could not be ended and left goroutines behind, or the strategy is
	// broken.
	Unrepeatable bool
}

// A Signature is what identifies a failure across runs. Shrinking must preserve it, or it might
// exchange the bug that was found for another.
type Signature struct {
	// Site says what failed and where, such as an invariant's name or the line of a panic.
	// It is never shown. An assertion's site has a fixed prefix, and that of a hang ends with the
	// site of any error that led to the hang.
	Site string

	// Cause and TaskErr are set if the scenario returned an error. TaskErr is that error as the
	// task in which it began returned it, and Cause is the innermost error that TaskErr wraps.
	Cause   error
	TaskErr error

	// Hang is set for a deadlock, and for a run that reached the step limit.
	Hang *Hang
}

// variableParts matches the parts of an error's text that may differ between two cases of one
// failure: addresses, numbers, durations, and whatever is in brackets, braces or quotes.
var variableParts = regexp.MustCompile(`0x[0-9a-f]+|-?\d[\d.]*([nµm]?s|[hm])?|\[[^\]]*\]|\{[^}]*\}|"[^"]*"`)

// wording returns the text of TaskErr without its variable parts.
func (s *Signature) wording() string {
	if s.TaskErr == nil {
		return ""
	}
	return variableParts.ReplaceAllString(fmt.Sprint(s.TaskErr), "")
}

// A matcher recognizes one failure in other runs.
type matcher struct {
	want    Signature
	wording string

	causeIsSentinel bool // the cause is the same pointer in every run, so it must be in a match too
	wordingIsStable bool
}

// newMatcher returns a matcher for the failure that two runs of the same choices had. It ignores
// whatever differs between those two, since that cannot be part of the failure's identity.
func newMatcher(first, second *Failure) matcher {
	m := matcher{want: first.Signature, wording: first.Signature.wording()}
	m.wordingIsStable = m.wording == second.Signature.wording()
	if cause := m.want.Cause; cause != nil && reflect.TypeOf(cause).Kind() == reflect.Pointer {
		m.causeIsSentinel = cause == second.Signature.Cause //nolint:errorlint // This tests identity.
	}
	return m
}

// matches reports whether f, which may be nil, is the matcher's failure.
func (m *matcher) matches(f *Failure) bool {
	if f == nil || f.Unrepeatable {
		return false
	}
	got := &f.Signature
	switch {
	case got.Site != m.want.Site:
		return false
	case reflect.TypeOf(got.Cause) != reflect.TypeOf(m.want.Cause):
		return false
	case m.causeIsSentinel && got.Cause != m.want.Cause: //nolint:errorlint // This tests identity.
		return false
	case m.wordingIsStable && got.wording() != m.wording:
		return false
	}
	return m.want.Hang.matches(got.Hang)
}

// A Hang describes a run that cannot finish, by the places in the source where its tasks are.
type Hang struct {
	Waiting  Places // where the stuck tasks wait
	Holding  Places // where the holders of the awaited locks are themselves waiting
	Spinning Places // the functions of the tasks that are still taking steps
}

// Places is a set of places in the source.
type Places map[string]bool

// matches reports whether other is the same hang as h. Either may be nil. The two need not
// be equal, since shrinking changes which tasks are caught up in a hang.
func (h *Hang) matches(other *Hang) bool {
	if h == nil || other == nil {
		return h == other
	}
	// Any number of tasks may pile up behind the ones that matter, so one common wait is enough.
	sharesAWait := len(h.Waiting) == 0 || h.Waiting.intersects(other.Waiting)
	// The holders are the cause of the hang, so they must be stuck in the same places.
	sameHolders := maps.Equal(h.Holding, other.Holding)
	// A simpler run may have fewer tasks spinning, but a new one would be another bug.
	noNewSpinners := h.Spinning.containsAll(other.Spinning)
	return sharesAWait && sameHolders && noNewSpinners
}

func (p Places) intersects(other Places) bool {
	for place := range p {
		if other[place] {
			return true
		}
	}
	return false
}

func (p Places) containsAll(other Places) bool {
	for place := range other {
		if !p[place] {
			return false
		}
	}
	return true
}
