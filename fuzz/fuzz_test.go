package fuzz_test

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/fuzz"
)

func FuzzSafeCounter(f *testing.F) { fuzz.Fuzz(f, safeCounter(3)) }

func FuzzChild(f *testing.F) {
	skipUnlessChild(f)
	fuzz.Fuzz(f, racyCounter(3))
}

func TestFuzzShrinksReportsAndReplays(t *testing.T) {
	output := runFailingChild(t, nil, "-test.run=FuzzChild")
	assert.Regexp(t, `(?s)FAIL: FuzzChild/seed#\d+.*this input failed: an update was lost`+
		`.* to 1, marked.*-run '\^FuzzChild\$' `, output)
	assert.NotContains(t, output, "FAIL: FuzzChild/seed#0 ")

	env := []string{"BATON_REPLAY=" + tokenPattern.FindString(output)}
	replayed := runFailingChild(t, env, "-test.run=^FuzzChild$", "-test.artifacts")
	assert.Regexp(t, `(?s)the replay failed: an update was lost.*The timeline is \S+_artifacts\S+\.html`, replayed)
}
