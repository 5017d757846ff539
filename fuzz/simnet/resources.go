package simnet

import (
	"cmp"
	"io"
	"maps"
	"slices"
)

// resources are what is open on a machine, to be closed with it.
type resources struct {
	open   map[io.Closer]uint64
	opened uint64
}

func (r *resources) add(c io.Closer) {
	if r.open == nil {
		r.open = map[io.Closer]uint64{}
	}
	r.opened++
	r.open[c] = r.opened
}

func (r *resources) remove(c io.Closer) { delete(r.open, c) }

// all returns them oldest first, so that no map decides an order.
func (r *resources) all() []io.Closer {
	return slices.SortedFunc(maps.Keys(r.open), func(a, b io.Closer) int { return cmp.Compare(r.open[a], r.open[b]) })
}
