package harness

import (
	"github.com/baton/baton/fuzz/internal/environment"
	"github.com/baton/baton/fuzz/internal/replay"
	"github.com/baton/baton/fuzz/internal/report"
	"github.com/baton/baton/fuzz/internal/search"
	"github.com/baton/baton/internal/batontest"
)

// This file has the part of an inquiry that replays tokens from the user: those in BATON_REPLAY and in
// saved failures.

// replayRequested replays the token in BATON_REPLAY, if that is meant for this subject.
func (i *inquiry) replayRequested(text string) verdict {
	notReplayed := verdict{outcome: batontest.Dropped, treatment: asUsual}
	if i.subject.key.isBubble() {
		notReplayed.treatment = controlled
	}
	token, err := replay.Parse(text)
	if err != nil {
		return invalidReplay(err)
	}
	if token.CallID != "" && token.CallID != i.call.ID {
		return notReplayed
	}

	result, err := search.ReplayNarrated(i.remote, token)
	switch {
	case result.Failure != nil && result.Failure.Unrepeatable:
		refusal := asRunError(result.Failure.Err)
		return notSearched(refusal.Text, refusal.Position)
	case err != nil && token.CallID == "" && i.subject.key.isBubble():
		logf(i.subject.t, "%s: %s does not fit this bubble", tool, environment.ReplayVariable)
		return notReplayed
	case err != nil:
		return invalidReplay(err)
	case result.Failure != nil:
		return i.failed("the replay failed", search.Describe(i.remote, result))
	}
	return passed(1, i.remote.latest())
}

func invalidReplay(err error) verdict {
	return verdict{outcome: batontest.Failed, headline: environment.ReplayVariable, failure: report.Failure{Err: err}}
}

// replaySaved replays the test's saved failures until one fails. A test's bubbles share them, so one
// that does not fit is passed over.
func (i *inquiry) replaySaved() (v verdict, failed bool) {
	t := plainT{i.subject.t}
	paths, err := replay.SavedPaths(i.call.Dir, i.call.Test)
	if err != nil {
		t.Errorf("%s: reading the saved failures: %v", tool, err)
	}
	for _, path := range paths {
		token, err := replay.Load(path)
		if err != nil {
			t.Errorf("%s: %v", path, err)
			continue
		}
		if result := i.failingReplay(token); result != nil {
			return i.failed("the saved order "+path+" failed", search.Describe(i.remote, result)), true
		}
	}
	return verdict{}, false
}
