package main

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/baton/baton/internal/batontest"
	"github.com/baton/baton/internal/sanitize"
)

// A tally adds up the searches that have ended.
type tally struct {
	searched, runs                   int
	failed, processPerRun, outOfTime int
	notSearched                      []batontest.Record
}

func (l *searchLog) tally() tally {
	var t tally
	for _, record := range l.ended {
		if record.Outcome == batontest.NotSearched {
			t.notSearched = append(t.notSearched, record)
			continue
		}
		t.searched++
		t.runs += record.Runs
		if record.Outcome == batontest.Failed {
			t.failed++
		}
		if record.ProcessPerRun {
			t.processPerRun++
		}
		if record.OutOfTime {
			t.outOfTime++
		}
	}
	return t
}

// progress returns one line that says how far the searches have come. Of those under way, it names
// the one that began first, which is the likeliest to be slow.
func (l *searchLog) progress() string {
	if len(l.files) == 0 {
		return "no search has begun yet (a first build is slow, as it compiles the standard library)"
	}
	text := count(l.tally().searched, "search", "searches") + " done"
	if len(l.running) > 0 {
		oldest := l.running[0]
		text += fmt.Sprintf("; searching %s (%s)", searchName(oldest), count(oldest.Runs, "run", "runs"))
	}
	if len(l.running) > 1 {
		text += fmt.Sprintf(" and %d more", len(l.running)-1)
	}
	return text
}

// summary returns the lines that close the output. all is the -all flag.
func (l *searchLog) summary(all bool) string {
	if len(l.ended)+len(l.running) == 0 {
		if os.Getenv("BATON_REPLAY") != "" {
			return "batontest: no bubble or test was searched, because BATON_REPLAY is set; " +
				"its token is for none of the bubbles or whole tests that ran\n"
		}
		if all {
			return "batontest: no bubble or test was searched, because none ran that batontest searches\n"
		}
		return "batontest: no bubble or test was searched, because no synctest.Test call ran; " +
			"-all searches the other tests\n"
	}

	t := l.tally()
	var text strings.Builder
	fmt.Fprintf(&text, "batontest: %d searched%s, %d not searched", t.searched, t.details(), len(t.notSearched))
	if len(l.running) > 0 {
		fmt.Fprintf(&text, ", %d unfinished", len(l.running))
	}
	text.WriteString("\n")
	for _, record := range sortedByName(t.notSearched) {
		fmt.Fprintf(&text, "    not searched: %s: %s", searchName(record), sanitize.Text(record.Reason))
		if record.Position != "" {
			fmt.Fprintf(&text, " (%s)", sanitize.Text(record.Position))
		}
		text.WriteString("\n")
	}
	for _, record := range sortedByName(l.running) {
		fmt.Fprintf(&text, "    unfinished: %s: its test binary ended during the search\n", searchName(record))
	}
	return text.String()
}

// details returns the figures of the searches in parentheses, or "" if there was no search.
func (t tally) details() string {
	if t.searched == 0 {
		return ""
	}
	text := fmt.Sprintf(" (%s, %d failed", count(t.runs, "run", "runs"), t.failed)
	if t.processPerRun > 0 {
		text += fmt.Sprintf(", %d needed a process per run", t.processPerRun)
	}
	if t.outOfTime > 0 {
		text += fmt.Sprintf(", %d ran out of time", t.outOfTime)
	}
	return text + ")"
}

// sortedByName puts records in an order that does not depend on which binary was faster.
func sortedByName(records []batontest.Record) []batontest.Record {
	return slices.SortedStableFunc(slices.Values(records), func(a, b batontest.Record) int {
		return cmp.Or(cmp.Compare(a.Package, b.Package), cmp.Compare(a.Test, b.Test), cmp.Compare(a.Bubble, b.Bubble))
	})
}

// searchName names a record's test. Most tests have one bubble, so the first needs no number.
func searchName(record batontest.Record) string {
	name := sanitize.Text(record.Package) + " " + sanitize.Text(record.Test)
	if record.Bubble > 1 {
		name += fmt.Sprintf(", bubble %d", record.Bubble)
	}
	return name
}

func count(n int, singular, plural string) string {
	if n == 1 {
		return "1 " + singular
	}
	return fmt.Sprintf("%d %s", n, plural)
}
