// Package testmain has a TestMain that prepares for its tests, and looks for leaks after them.
package testmain

import (
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"go.uber.org/goleak"

	"example.com/user/counter"
)

var want int

func TestMain(m *testing.M) {
	want = 2
	goleak.VerifyTestMain(m)
}

func TestWhole(t *testing.T) {
	assert.Equal(t, want, counter.Correct())
}

func TestBubble(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { assert.Equal(t, want, counter.Correct()) })
}
