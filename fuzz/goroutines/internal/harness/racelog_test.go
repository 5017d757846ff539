package harness

import (
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/fuzz/internal/search"
)

// raceReport returns a report in the race detector's format, with accesses at the given lines.
func raceReport(line, previousLine int) string {
	const access = "%s at 0x00c0 by goroutine 7:\n  app.f()\n      /app/a.go:%d +0x1\n  testing.tRunner()\n      /go/testing.go:1 +0x1\n\n"
	return "WARNING: DATA RACE\n" + fmt.Sprintf(access, "Read", line) + fmt.Sprintf(access, "Previous write", previousLine)
}

func TestRaceLogDescribesTheFirstRaceOfEachRun(t *testing.T) {
	log := &raceLog{path: filepath.Join(t.TempDir(), "race")}
	var text string
	run := func(reports string) search.Failure {
		log.skipToEnd()
		text += reports
		require.NoError(t, os.WriteFile(log.path, []byte(text), 0o666))
		return log.describe()
	}

	first := run(raceReport(1, 2) + raceReport(3, 4))
	assert.EqualError(t, first.Err, "data race\n  read:\n    app.f at /app/a.go:1\n  previous write:\n    app.f at /app/a.go:2")
	assert.Equal(t, first.Signature, run(raceReport(2, 1)).Signature)
	assert.NotEqual(t, first.Signature, run(raceReport(1, 3)).Signature)
}
