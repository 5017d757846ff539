// Baton's batontest command adds this file to package testing. See package gohooks, whose link.go
// documents the two interfaces.

package testing

import (
	"bytes"
	"context"
	"flag"
	"internal/race"
	"io"
	"maps"
	"runtime"
	"strings"
	"unsafe"
)

//go:linkname batonHandler
var batonHandler any

type batonTestHandler interface {
	Test(t *T, fn func(*T)) func(*T)
	Bubble(t *T, fn func(*T)) (handled bool)
	Logged(text string, isError bool)
	Failed(test string) (inSearch bool)
}

// batonTest returns the function that tRunner is to call.
func batonTest(t *T, fn func(*T)) func(*T) {
	if batonHandler == nil || t.level != 1 || t.batonIsolated() {
		return fn
	}
	return batonHandler.(batonTestHandler).Test(t, fn)
}

// BatonBubble is called by synctest.Test, and reports whether it has dealt with fn.
func BatonBubble(t *T, fn func(*T)) bool {
	if t.isSynctest || t.cleanupStarted.Load() || batonHandler == nil {
		runtime.BatonUnsupported("it calls synctest.Test where that cannot be searched")
		return false
	}
	return batonHandler.(batonTestHandler).Bubble(t, fn)
}

// batonLog is called by common.log, whose caller is the method that the test called.
//
//go:noinline
func batonLog(text string) {
	if batonHandler == nil || !runtime.BatonAdopted() {
		return
	}
	method := callerName(2)
	isError := strings.Contains(method, ".Error") || strings.Contains(method, ".Fatal")
	batonHandler.(batonTestHandler).Logged(text, isError)
}

// batonFail is called by Fail, and reports whether Fail is to leave c as it is. That is so when a
// searched run uses a T from outside it.
func batonFail(c *common) bool {
	if batonHandler == nil || !runtime.BatonAdopted() {
		return false
	}
	inSearch := batonHandler.(batonTestHandler).Failed(c.name)
	return inSearch && !c.batonIsolated()
}

// batonNameSubtest names the goroutine that T.Run starts after the subtest's function.
func batonNameSubtest(fn func(*T)) {
	runtime.BatonNameNext(*(*unsafe.Pointer)(unsafe.Pointer(&fn)))
}

// A batonRole marks the first two levels of an isolated test.
type batonRole uint8

const (
	batonRoot batonRole = iota + 1 // It stands for the real test's parent.
	batonTop                       // It stands for the real test.
)

func (c *common) batonIsolated() bool {
	for c.parent != nil {
		c = c.parent
	}
	return c.batonRole == batonRoot
}

// A batonIsolatedTest is one run of a test function.
type batonIsolatedTest struct {
	real    *T
	top     *T
	running *T // the T that fn gets, which is top or its bubble
	fn      func(*T)
	verbose bytes.Buffer // what -v would have printed at once
}

//go:linkname batonIsolate
var batonIsolate = batonNewIsolatedTest

func batonNewIsolatedTest(real *T, fn func(*T), bubble bool) any {
	root := &common{batonRole: batonRoot, w: io.Discard}
	root.setOutputWriter()
	root.lastRaceErrors.Store(int64(race.Errors()))

	test := &batonIsolatedTest{real: real, fn: fn}
	test.top = test.newT(root, batonNewTestState(real.tstate.match))
	test.top.batonRole = batonTop
	test.top.level = 1
	test.top.lastRaceErrors.Store(root.lastRaceErrors.Load())
	if real.chatty != nil {
		test.top.chatty = &chattyPrinter{w: &test.verbose, lastName: real.name, json: real.chatty.json}
	}
	real.mu.Lock()
	test.top.helperPCs = maps.Clone(real.helperPCs)
	real.mu.Unlock()

	test.running = test.top
	if bubble {
		test.running = test.newT(&test.top.common, test.top.tstate)
		test.running.isSynctest = true
		test.running.level = 1 // A message from helpers alone is then attributed to the outermost one.
	}
	return test
}

// newT returns a T with the real test's name.
func (test *batonIsolatedTest) newT(parent *common, state *testState) *T {
	t := &T{tstate: state}
	t.parent = parent
	t.name = test.real.name
	t.modulePath = test.real.modulePath
	t.importPath = test.real.importPath
	t.chatty = parent.chatty
	t.barrier = make(chan bool)
	t.signal = make(chan bool, 1)
	t.ctx, t.cancelCtx = context.WithCancel(context.Background())
	t.w = indenter{&t.common}
	t.setOutputWriter()
	return t
}

// batonNewTestState returns a state in which no subtest has run. Unless -parallel was given, it
// lets all parallel subtests run at once, so that the steps do not depend on the machine.
func batonNewTestState(real *matcher) *testState {
	limit := 1 << 30
	flag.Visit(func(f *flag.Flag) {
		if f.Name == "test.parallel" {
			limit = *parallel
		}
	})
	match := &matcher{filter: real.filter, skip: real.skip, matchFunc: real.matchFunc, subNames: map[string]int32{}}
	return newTestState(limit, match)
}

func (test *batonIsolatedTest) Run() { tRunner(test.running, test.fn) }

func (test *batonIsolatedTest) Skipped() bool { return test.running.Skipped() }

func (test *batonIsolatedTest) CopyOutput() {
	real := test.real
	test.top.flushPartial()
	if test.verbose.Len() > 0 {
		real.chatty.Printf(real.name, "%s", test.verbose.Bytes())
		real.chatty.lastNameMu.Lock()
		real.chatty.lastName = test.top.chatty.lastName
		real.chatty.lastNameMu.Unlock()
	}
	real.mu.Lock()
	defer real.mu.Unlock()
	real.output = append(real.output, test.top.output...)
}
