// Package leaks fails a package's tests if they leave a goroutine behind.
package leaks

import (
	"testing"

	"go.uber.org/goleak"
)

// Main runs the tests, checks for leaked goroutines, and exits. Call it from TestMain.
func Main(m *testing.M) {
	// On js/wasm, the runtime keeps a goroutine for the event that it is handling.
	goleak.VerifyTestMain(m, goleak.IgnoreAnyFunction("runtime.handleEvent"))
}
