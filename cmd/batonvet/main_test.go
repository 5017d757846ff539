package main

import (
	"log"
	"os"
	"os/exec"
	"testing"

	"golang.org/x/tools/go/analysis/analysistest"

	"github.com/baton/baton/cmd/batonvet/internal/checks"
)

// asCommand makes the test binary act as batonvet.
const asCommand = "BATONVET_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	// The cases are written against the real library, and analysistest downloads nothing.
	if out, err := exec.Command("go", "-C", "testdata", "list", "-deps", "./...").CombinedOutput(); err != nil {
		log.Fatalf("loading the cases: %v\n%s", err, out)
	}
	os.Exit(m.Run())
}

// Each check reports what its folder of cases wants, and nothing in the near misses.
func TestChecks(t *testing.T) {
	for _, check := range checks.All {
		t.Run(check.Name, func(t *testing.T) {
			t.Parallel()
			results := analysistest.Run(t, analysistest.TestData(), check, "./"+check.Name, "./correct")
			reports := 0
			for _, result := range results {
				reports += len(result.Action.Diagnostics)
			}
			if reports == 0 {
				t.Error("the check has no cases")
			}
		})
	}
}
