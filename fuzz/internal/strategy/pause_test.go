package strategy

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// takeTurns makes a run in which actors a and b each take four steps, and returns their order. By
// default, the actor that took the last step goes on.
func takeTurns(picker Picker) string {
	var order strings.Builder
	left := [2]int{4, 4}
	last := 0
	for left != [2]int{} {
		var candidates []Candidate
		for _, index := range []int{last, 1 - last} {
			if left[index] > 0 {
				candidates = append(candidates, Candidate{Index: index})
			}
		}
		last = candidates[picker.Pick(candidates)].Index
		left[last]--
		order.WriteByte("ab"[last])
	}
	picker.Done()
	return order.String()
}

func TestPauseHoldsAnActorBackAtEachStepInFewRuns(t *testing.T) {
	planner := Pause()
	random := rand.New(rand.NewPCG(1, 2))
	assert.Equal(t, "aaaabbbb", takeTurns(planner.NextPicker(random)), "the run that measures")

	orders := map[string]bool{}
	for range 8 {
		orders[takeTurns(planner.NextPicker(random))] = true
	}
	assert.Equal(t, map[string]bool{"bbbbaaaa": true, "abbbbaaa": true, "aabbbbaa": true, "aaabbbba": true}, orders)
}
