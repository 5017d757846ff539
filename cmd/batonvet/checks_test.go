package main

import (
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/baton/baton/cmd/batonvet/internal/checks"
)

// Each check must report exactly what the "want" comments in its own testdata directory say, and
// nothing in testdata/correct.
func TestChecks(t *testing.T) {
	for _, check := range checks.All {
		t.Run(check.Name, func(t *testing.T) {
			t.Parallel()
			results := analysistest.Run(t, analysistest.TestData(), check, "./"+check.Name, "./correct")
			diagnostics := 0
			for _, result := range results {
				diagnostics += len(result.Action.Diagnostics)
			}
			if diagnostics == 0 {
				t.Error("the check has no test cases")
			}
		})
	}
}
