package ring

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestBufferKeepsOrderAsItGrowsAndShrinks(t *testing.T) {
	var b Buffer[int]
	random := rand.New(rand.NewPCG(1, 2))
	pushed, popped := 0, 0
	for _, pushPercent := range []int{70, 30, 60, 10} {
		for range 20_000 {
			if random.IntN(100) < pushPercent {
				b.Push(pushed)
				pushed++
			} else if b.Len() > 0 {
				require.Equal(t, popped, b.Pop())
				popped++
				b.Trim()
			}
		}
		require.Equal(t, pushed-popped, b.Len())
	}
	require.Len(t, b.items, minTrimmedSize)
}
