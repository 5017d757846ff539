package harness

import (
	"encoding/json"
	"fmt"
	"os"
	"sync"

	"github.com/baton/baton/fuzz/internal/report"
	"github.com/baton/baton/internal/batontest"
)

// A recordFile is where this process tells the command about its searches. It is safe for concurrent
// use, and stays open until the process exits.
type recordFile struct {
	pkg string

	mu      sync.Mutex
	encoder *json.Encoder // guarded by mu
}

// createRecordFile is called at the start, since the file also shows that the binary was built.
func createRecordFile(dir string) *recordFile {
	file, err := os.CreateTemp(dir, "*.jsonl")
	warnOfSummary(err)
	return &recordFile{pkg: report.Package(), encoder: json.NewEncoder(file)}
}

// write adds a record about the given subject.
func (f *recordFile) write(k key, record batontest.Record) {
	record.Package = f.pkg
	record.Test = k.Test
	record.Bubble = k.Bubble
	f.mu.Lock()
	defer f.mu.Unlock()
	warnOfSummary(f.encoder.Encode(record))
}

// warnOfSummary only prints err, since no test should fail for want of a summary.
func warnOfSummary(err error) {
	if err != nil {
		_, _ = fmt.Fprintf(os.Stderr, "%s: the summary will be incomplete: %v\n", tool, err)
	}
}
