package main

import (
	"encoding/json"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/batontest"
)

func encodeRecords(t *testing.T, records ...batontest.Record) string {
	t.Helper()
	var text string
	for _, record := range records {
		line, err := json.Marshal(record)
		require.NoError(t, err)
		text += string(line) + "\n"
	}
	return text
}

func TestProgressFollowsFilesAsTheyGrow(t *testing.T) {
	searches := &searchLog{dir: t.TempDir()}
	require.NoError(t, searches.update())
	assert.Contains(t, searches.progress(), "no search has begun")

	first := encodeRecords(t,
		batontest.Record{Package: "p", Test: "TestA", Outcome: batontest.Searching, Runs: 1},
		batontest.Record{Package: "p", Test: "TestA", Outcome: batontest.Searching, Runs: 40})
	last := encodeRecords(t, batontest.Record{Package: "p", Test: "TestA", Outcome: batontest.Passed, Runs: 90})
	other := encodeRecords(t, batontest.Record{Package: "q", Test: "TestA", Bubble: 2, Outcome: batontest.Searching, Runs: 1})

	writeFiles(t, searches.dir, map[string]string{"1": first + last[:20], "2": other})
	require.NoError(t, searches.update())
	assert.Equal(t, "0 searches done; searching p TestA (40 runs) and 1 more", searches.progress())

	writeFiles(t, searches.dir, map[string]string{"1": first + last})
	require.NoError(t, searches.update())
	require.NoError(t, searches.update())
	assert.Equal(t, "1 search done; searching q TestA, bubble 2 (1 run)", searches.progress())
}

func TestSummaryCountsSearchesAndNamesTheRest(t *testing.T) {
	searches := &searchLog{dir: t.TempDir()}
	writeFiles(t, searches.dir, map[string]string{"1": encodeRecords(t,
		batontest.Record{Package: "p", Test: "TestA", Outcome: batontest.Passed, Runs: 100, ProcessPerRun: true},
		batontest.Record{Package: "p", Test: "TestA", Outcome: batontest.Passed, Runs: 20, OutOfTime: true},
		batontest.Record{Package: "p", Test: "TestB", Outcome: batontest.Failed, Runs: 3},
		batontest.Record{Package: "q", Test: "TestC", Outcome: batontest.Searching, Runs: 1},
		batontest.Record{Package: "q", Test: "TestC", Outcome: batontest.NotSearched, Runs: 1, Reason: "it opens a real socket", Position: "/q/c_test.go:9"},
		batontest.Record{Package: "p", Test: "TestD/\x1b[2J", Outcome: batontest.NotSearched, Reason: "a\nb"},
		batontest.Record{Package: "p", Test: "TestE", Outcome: batontest.Searching, Runs: 7},
	)})
	require.NoError(t, searches.update())
	assert.Equal(t, `batontest: 3 searched (123 runs, 1 failed, 1 needed a process per run, 1 ran out of time), 2 not searched, 1 unfinished
    not searched: p "TestD/\x1b[2J": "a\nb"
    not searched: q TestC: it opens a real socket (/q/c_test.go:9)
    unfinished: p TestE: its test binary ended during the search
`, searches.summary(false))
}

func TestSummarySuggestsAllOnlyIfNoBubbleRan(t *testing.T) {
	searches := new(searchLog)
	assert.Contains(t, searches.summary(false), "no synctest.Test call ran; -all searches the other tests")
	assert.NotContains(t, searches.summary(true), "-all")
	t.Setenv("BATON_REPLAY", "token")
	assert.Contains(t, searches.summary(true), "because BATON_REPLAY is set")

	searches.add(batontest.Record{Package: "p", Test: "TestA", Outcome: batontest.NotSearched, Reason: "it starts a process"})
	assert.Equal(t, "batontest: 0 searched, 1 not searched\n    not searched: p TestA: it starts a process\n", searches.summary(false))
}

func TestSearchLogReportsAnInvalidRecordAndKeepsTheRest(t *testing.T) {
	searches := &searchLog{dir: t.TempDir()}
	writeFiles(t, searches.dir, map[string]string{"1": "{\n" + encodeRecords(t, batontest.Record{Outcome: batontest.Passed})})
	require.ErrorContains(t, searches.update(), "invalid record")
	require.ErrorContains(t, searches.update(), "invalid record")
	assert.Equal(t, 1, searches.tally().searched)
}
