package harness

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/baton/baton/fuzz/internal/plural"
	"github.com/baton/baton/fuzz/internal/strategy"
	"github.com/baton/baton/internal/batontest"
	"github.com/baton/baton/internal/sanitize"
)

const tool = "batontest"

// A parent is the role of the process that go test has started. It is safe for concurrent use.
type parent struct {
	settings *batontest.Settings
	launcher *launcher
	records  *recordFile

	// request is read once, so that BATON_SEED=random gives the whole package one seed.
	request  request
	problems []string // with the environment variables

	mu      sync.Mutex
	earlier map[key]treatment // guarded by mu; see job.Earlier
}

func newParent(settings *batontest.Settings) *parent {
	p := &parent{
		settings: settings,
		launcher: newLauncher(settings.TempDir),
		records:  createRecordFile(settings.RecordDir),
		request:  request{Runs: settings.Runs},
		earlier:  map[key]treatment{},
	}
	p.request.Env.Shard = strategy.Unsharded()
	p.problems = p.request.Env.Read()
	return p
}

func (p *parent) handle(s *subject) bool {
	if !s.key.isBubble() && !p.settings.All {
		p.remember(s.key, asUsual)
		return false
	}
	if len(p.problems) > 0 {
		logf(s.t, "%s: invalid setting: %s", tool, strings.Join(p.problems, "\n"))
		s.t.FailNow()
	}

	i := newInquiry(p, s)
	v := i.decide()
	p.record(s, v)
	if v.outcome == batontest.Failed {
		p.remember(s.key, notAtAll)
		i.reportFailure(v)
		s.t.FailNow()
	}

	if v.treatment == controlled {
		p.remember(s.key, controlled)
		// This process has run other tests, which the children have not. If that makes the run fail,
		// the test gets the verdict that go test would give it.
		passed := s.runOnce()
		if passed {
			return true
		}
	}
	p.remember(s.key, asUsual)
	return false
}

func (p *parent) remember(k key, how treatment) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.earlier[k] = how
}

func (p *parent) earlierSubjects() map[key]treatment {
	p.mu.Lock()
	defer p.mu.Unlock()
	return maps.Clone(p.earlier)
}

// record tells the command, and a reader of -v, the verdict.
func (p *parent) record(s *subject, v verdict) {
	position := ""
	switch v.outcome {
	case batontest.NotSearched:
		position = withDirectory(cmp.Or(v.position, s.position()), p.launcher.files.dir)
		logf(s.t, "%s: not searched: %s (%s)", tool, v.reason, position)
	case batontest.Passed:
		logf(s.t, "%s: %s passed%s", tool, plural.Count(v.runs, "run"), s.key.inBubble())
	}
	p.records.write(s.key, batontest.Record{
		Outcome:       v.outcome,
		Runs:          v.runs,
		ProcessPerRun: v.processPerRun,
		OutOfTime:     v.outOfTime,
		Reason:        v.reason,
		Position:      position,
	})
}

// logf is T.Logf without a position, since the nearest would be in package testing.
func logf(t *testing.T, format string, args ...any) {
	_, _ = fmt.Fprintln(t.Output(), sanitize.Block(fmt.Sprintf(format, args...))) // That write cannot fail.
}

// A plainT is a T whose Errorf adds no position.
type plainT struct{ *testing.T }

func (t plainT) Errorf(format string, args ...any) {
	logf(t.T, format, args...)
	t.Fail()
}

// savedRoot returns the directory that holds the package's testdata, in the form of report.Call.Dir.
func (p *parent) savedRoot() string {
	if dir, _ := os.Getwd(); dir == p.launcher.files.dir {
		return ""
	}
	return p.launcher.files.dir
}
