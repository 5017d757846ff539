// Batonvet finds mistakes in Baton task code that compile, but then hang, panic or break replay.
//
//	batonvet ./...                               report the mistakes
//	batonvet -fix ./...                          apply the fixes that are mechanical
//	batonvet -replay=false ./...                 turn off one check
//	go vet -vettool="$(which batonvet)" ./...    report the mistakes, using go vet's cache
//
// The checks are wrongtask, blocking, checkpoint, replay and directive. Run "batonvet help NAME"
// for a description of each. The following comment silences the line that it ends or, if it is on
// a line of its own, the next line:
//
//	//batonvet:ignore REASON
//
// The exit status is 0 if nothing was reported, 3 if something was, and 1 after an error.
package main

import (
	"golang.org/x/tools/go/analysis/multichecker"

	"github.com/baton/baton/cmd/batonvet/internal/checks"
)

func main() { multichecker.Main(checks.All...) }
