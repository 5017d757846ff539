package harness

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"

	"github.com/baton/baton/internal/batontest"
)

func TestPassedSubjectRunsAsUsualOnlyIfItsGoroutinesMayBeNeeded(t *testing.T) {
	assert.Equal(t, controlled, passed(1, facts{}).treatment)
	assert.Equal(t, asUsual, passed(1, facts{LeftSome: true}).treatment)
	assert.Equal(t, controlled, passed(1, facts{LeftSome: true, Duration: time.Hour}).treatment)
}

func TestVerdictCountsNeitherASkipNorATestWithBubbles(t *testing.T) {
	assert.Equal(t, batontest.Dropped, passed(1, facts{Skipped: true}).outcome)
	assert.Equal(t, batontest.Dropped, notSearched(callsSynctest, "").outcome)
	assert.Equal(t, batontest.NotSearched, notSearched(stalls, "").outcome)
}
