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
	dir string

	mu   sync.Mutex
	pkg  string
	file *os.File // nil until the first record
}

// write adds a record about the given subject. A test does not fail for want of a summary, so an
// error is only printed.
func (f *recordFile) write(k key, record batontest.Record) {
	f.mu.Lock()
	defer f.mu.Unlock()
	var err error
	if f.file == nil {
		f.pkg = report.Package()
		f.file, err = os.CreateTemp(f.dir, "*.jsonl")
	}
	if err == nil {
		record.Package = f.pkg
		record.Test = k.Test
		record.Bubble = k.Bubble
		err = json.NewEncoder(f.file).Encode(record)
	}
	if err != nil {
		_, _ = fmt.Fprintf(os.Stderr, "%s: the summary will lack a search: %v\n", tool, err)
	}
}
