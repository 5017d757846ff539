// Package output has tests whose output is the same in every order.
package output

import (
	"fmt"
	"testing"
	"testing/synctest"

	"example.com/user/counter"
)

func TestLogs(t *testing.T) {
	t.Log("logged by a test")
	t.Attr("kind", "plain")
	fmt.Fprintln(t.Output(), "written to the test's output")
	counter.Correct()
}

func TestPrints(*testing.T) {
	fmt.Println("printed by a test")
	counter.Correct()
}

func TestBubble(t *testing.T) {
	t.Log("before the bubble")
	synctest.Test(t, func(t *testing.T) { t.Log("logged in a bubble:", counter.Correct()) })
	t.Log("after the bubble")
}

func TestSkippedBubble(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { t.Skip("skipped in a bubble") })
}

func TestSubtests(t *testing.T) {
	t.Run("first", func(t *testing.T) {
		t.Run("inner", func(t *testing.T) { t.Log("logged by a subtest") })
	})
	t.Run("first", func(t *testing.T) { t.Skip("skipped by a subtest") })
	t.Run("parallel", func(t *testing.T) {
		t.Parallel()
		t.Log("logged by a parallel subtest")
	})
	t.Log("after the subtests")
}

func TestSkipped(t *testing.T) {
	t.Skip("skipped by a test")
}

func TestParallel(t *testing.T) {
	t.Parallel()
	t.Log("logged by a parallel test")
}

func FuzzSeeds(f *testing.F) {
	f.Add(1)
	f.Fuzz(func(t *testing.T, n int) { t.Log("seed", n) })
}

func Example() {
	fmt.Println(counter.Correct())
	// Output: 2
}
