package gohooks

import (
	"testing"
	_ "unsafe" // for go:linkname
)

// Runtime is filled in by the runtime of a binary that batontest built. In any other binary it is
// all nil.
//
//go:linkname Runtime runtime.batonHooks
var Runtime Hooks

// Installed reports whether this binary was built with the hooks.
func Installed() bool { return Runtime.Resume != nil }

func init() { Runtime.Classify = classify }

// A TestHandler is told what package testing does.
type TestHandler interface {
	// Test is called before each top-level test, and returns the function to run in place of fn.
	Test(t *testing.T, fn func(*testing.T)) func(*testing.T)
	// Bubble is called by synctest.Test, which does nothing more if the result is true.
	Bubble(t *testing.T, fn func(*testing.T)) (handled bool)
	// Logged is called with each message that a test logs, including its position.
	Logged(text string, isError bool)
	// Failed is called when the named test is marked as failed. The result is true if the caller
	// is a goroutine of a searched run, whose failures must not reach the real test.
	Failed(test string) (inSearch bool)
}

// An IsolatedTest runs a test function with a T of its own, whose result reaches no other test.
type IsolatedTest interface {
	// Run calls the function as package testing would, on the calling goroutine, which it may end.
	Run()
	// Skipped reports whether the function skipped its test.
	Skipped() bool
	// CopyOutput adds what the function and its subtests have logged to the real test's output.
	CopyOutput()
}

// These are declared in _std/testing.go too. They are interfaces without methods, since package
// testing cannot name this package's types.
var (
	//go:linkname testHandler testing.batonHandler
	testHandler any
	//go:linkname isolate testing.batonIsolate
	isolate func(t *testing.T, fn func(*testing.T), bubble bool) any
)

// HandleTests installs h. It must be called while packages are being initialized.
func HandleTests(h TestHandler) { testHandler = h }

// Isolate prepares one run of fn, which is t's own function or, if bubble is set, the function that
// t has passed to synctest.Test.
func Isolate(t *testing.T, fn func(*testing.T), bubble bool) IsolatedTest {
	return isolate(t, fn, bubble).(IsolatedTest)
}
