// Package gohooks holds everything in Baton that depends on the inside of Go's runtime and standard
// library. docs/go-releases.md says how to move it to a new release of Go.
//
// It has two halves. [Overlay] is for the batontest command. It reads the user's own GOROOT, and
// returns the files with which go test -overlay builds a standard library that has hooks. They are:
//
//   - Go's own files, with the one-line changes that insertions.go and atomics.go describe;
//   - _std/runtime.go and protocol.go, which are added to package runtime;
//   - _std/testing.go, which is added to package testing.
//
// [Runtime] and [Isolate] are for the code that is linked into such a build. Through them it adopts
// goroutines, which then run only when it resumes them, and runs a test function many times.
// Channels and locks stay the real ones. Only the choice of who runs, the clock and the sources of
// randomness are taken over. A goroutine that has not been adopted runs as it always does.
package gohooks
