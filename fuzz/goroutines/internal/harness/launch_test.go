package harness

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestChildArgumentsKeepOnlyWhatAffectsATest(t *testing.T) {
	parent := strings.Fields("-test.v=true -test.run=A -test.short=true -test.count=3 -test.cpu=1,4 -size 3 file")
	want := strings.Fields("-test.run=^B$ -test.short=true -test.cpu=4 -size 3 file")
	assert.Equal(t, want, childArguments(parent, "^B$", 4))
}
