package list_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/baton/baton/internal/list"
)

func TestListAgreesWithASlice(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var l list.List[int]
	nodes := make([]list.Node[int], 6)
	var want []int
	for range 2000 {
		i := random.IntN(len(nodes))
		n := &nodes[i]
		n.Value = i
		switch {
		case n.InList():
			n.Remove()
			want = slices.DeleteFunc(want, func(value int) bool { return value == i })
		case random.IntN(2) == 0:
			l.PushFront(n)
			want = slices.Insert(want, 0, i)
		default:
			l.PushBack(n)
			want = append(want, i)
		}
		require.Equal(t, slices.Contains(want, i), l.Contains(n))
		require.Equal(t, len(want) == 0, l.Empty())
		if len(want) > 0 {
			require.Equal(t, want, slices.Collect(l.All))
			require.Equal(t, want[len(want)-1], l.Back().Value)
		}
	}
}

func TestAllAllowsRemovingTheCurrentNode(t *testing.T) {
	var l list.List[int]
	nodes := []list.Node[int]{{Value: 0}, {Value: 1}, {Value: 2}}
	for i := range nodes {
		l.PushBack(&nodes[i])
	}
	var seen []int
	for i := range l.All {
		nodes[i].Remove()
		seen = append(seen, i)
	}
	require.Equal(t, []int{0, 1, 2}, seen)
	require.True(t, l.Empty())
}
