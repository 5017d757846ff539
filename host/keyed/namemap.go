package keyed

import "maps"

// minRebuildSize is the size that a nameMap must have exceeded before it is worth rebuilding.
const minRebuildSize = 64

// A nameMap is a map that releases memory as its entries are removed, which a Go map never does.
// The zero nameMap is empty and ready to use.
type nameMap[V any] struct {
	entries map[string]V
	peak    int // the largest size that entries has had
}

// get returns the value for name, or the zero V if there is none.
func (m *nameMap[V]) get(name string) V { return m.entries[name] }

func (m *nameMap[V]) set(name string, value V) {
	if m.entries == nil {
		m.entries = map[string]V{}
	}
	m.entries[name] = value
	m.peak = max(m.peak, len(m.entries))
}

// remove deletes an entry, and rebuilds the map if it has shrunk to under a quarter of its peak.
func (m *nameMap[V]) remove(name string) {
	delete(m.entries, name)
	if m.peak > minRebuildSize && len(m.entries) < m.peak/4 {
		// maps.Clone would keep the old capacity.
		m.entries = maps.Collect(maps.All(m.entries))
		m.peak = len(m.entries)
	}
}
