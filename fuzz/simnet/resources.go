package simnet

import (
	"cmp"
	"io"
	"maps"
	"slices"
)

// resources is the set of files and sockets that are open on a machine, and are closed when the
// machine ends. The zero value is an empty set.
type resources struct {
	order map[io.Closer]uint64 // the value of added when each member was added
	added uint64
}

func (r *resources) add(c io.Closer) {
	if r.order == nil {
		r.order = map[io.Closer]uint64{}
	}
	r.added++
	r.order[c] = r.added
}

func (r *resources) remove(c io.Closer) { delete(r.order, c) }

// all returns the members oldest first, so that a run does not depend on the order of a map.
func (r *resources) all() []io.Closer {
	byAge := func(a, b io.Closer) int { return cmp.Compare(r.order[a], r.order[b]) }
	return slices.SortedFunc(maps.Keys(r.order), byAge)
}

// closeAll closes every member. It ignores errors, as the exit of a process does. Some are to be
// expected, since closing a listener also closes the streams that it has not accepted.
func (r *resources) closeAll() {
	for _, c := range r.all() {
		_ = c.Close()
	}
}
