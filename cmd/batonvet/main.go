// Batonvet finds the mistakes in Baton's task code that compile, and then hang, panic or
// break replay.
//
//	batonvet ./...                               report them
//	batonvet -fix ./...                          and mend those that need no thought
//	batonvet -replay=false ./...                 leave out one check
//	go vet -vettool="$(which batonvet)" ./...    the same, with go vet's cache
//
// The checks are wrongtask, blocking, checkpoint, replay and directive: "batonvet help NAME"
// describes each. This comment silences its line or, on a line of its own, the next:
//
//	//batonvet:ignore REASON
//
// The exit status is 0, 3 if something was reported, and 1 after an error.
package main

import (
	"golang.org/x/tools/go/analysis/multichecker"

	"github.com/baton/baton/cmd/batonvet/internal/checks"
)

func main() { multichecker.Main(checks.All...) }
