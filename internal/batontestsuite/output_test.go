package batontestsuite

import (
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

// differences matches what may differ from the output of go test: batontest's own lines, durations,
// and the pause of a parallel test, since a test that is searched whole does not wait for the others.
var differences = regexp.MustCompile(`(?m)^ *batontest: .*\n|\d+\.\d+s|^=== (PAUSE|CONT ) TestParallel\n`)

func TestOutputIsThatOfGoTest(t *testing.T) {
	t.Parallel()
	goTest := func(flags string) result { return shell(t, "go test -count=1 "+flags+" ./output") }
	essence := func(r result) string { return differences.ReplaceAllString(r.stdout, "") }

	t.Run("quiet", func(t *testing.T) {
		searched := batontest(t, "-all -runs=5 ./output")
		assert.Equal(t, essence(goTest("")), essence(searched))
		assertHas(t, searched.stdout, "\nbatontest: 5 searched (25 runs, 0 failed), 0 not searched\n")
	})
	t.Run("-v", func(t *testing.T) {
		want := essence(goTest("-v"))
		assert.Equal(t, want, essence(batontest(t, "-runs=5 -v ./output")))
		assert.Equal(t, want, essence(batontest(t, "-all -runs=5 -v ./output")))
	})
	t.Run("-json", func(t *testing.T) {
		events := func(r result) []event {
			all := r.events(t)
			for i := range all {
				all[i].Output = differences.ReplaceAllString(all[i].Output, "")
			}
			return slices.DeleteFunc(all, func(e event) bool {
				isPause := e.Test == "TestParallel" && (e.Action == "pause" || e.Action == "cont")
				return isPause || e.Action == "output" && e.Output == ""
			})
		}
		assert.Equal(t, events(goTest("-json")), events(batontest(t, "-all -runs=5 -json ./output")))
	})
	t.Run("nothing to search", func(t *testing.T) {
		assertHas(t, batontest(t, "-run=Logs ./output").stdout, "no bubble or test was searched…-all")
	})
}
