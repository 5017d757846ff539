// Package flags has tests that fail or pass according to their flags.
package flags

import (
	"flag"
	"runtime"
	"testing"

	"example.com/user/counter"
)

var lossyWord = flag.String("word", "", `"it's lossy" makes TestCustomFlag fail in some orders`)

func check(t *testing.T, isLossy bool) {
	t.Helper()
	count := counter.Correct
	if isLossy {
		count = counter.Lossy
	}
	if n := count(); n != 2 {
		t.Errorf("the count is %d", n)
	}
}

func TestCustomFlag(t *testing.T) {
	check(t, *lossyWord == "it's lossy") // @customFlag
}

func TestShort(t *testing.T) {
	check(t, testing.Short()) // @short
}

func TestCases(t *testing.T) {
	t.Run("correct", func(t *testing.T) { check(t, false) })
	t.Run("lossy", func(t *testing.T) {
		check(t, true) // @lossyCase
	})
}

// This flag has the name of one of batontest's.
var leaks = flag.Bool("leaks", false, "makes TestArguments fail in some orders, given an argument")

func TestArguments(t *testing.T) {
	check(t, *leaks && flag.Arg(0) == "argument") // @arguments
}

func TestProcessors(t *testing.T) {
	check(t, runtime.GOMAXPROCS(0) == 137) // @processors
}

func TestLast(t *testing.T) { check(t, false) }
