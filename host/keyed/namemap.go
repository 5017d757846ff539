package keyed

import "maps"

// smallMap is the number of entries up to which a nameMap is not worth rebuilding.
const smallMap = 64

// A nameMap is a map that gives memory back as its entries are removed, which a Go map
// never does. The zero nameMap is empty and ready to use.
type nameMap[V any] struct {
	entries map[string]V
	peak    int // This is the largest size that entries has had.
}

// get returns the zero V if the name is unused.
func (m *nameMap[V]) get(name string) V { return m.entries[name] }

func (m *nameMap[V]) set(name string, value V) {
	if m.entries == nil {
		m.entries = map[string]V{}
	}
	m.entries[name] = value
	m.peak = max(m.peak, len(m.entries))
}

func (m *nameMap[V]) remove(name string) {
	delete(m.entries, name)
	if m.peak > smallMap && len(m.entries) < m.peak/4 {
		// maps.Clone would keep the old capacity.
		m.entries = maps.Collect(maps.All(m.entries))
		m.peak = len(m.entries)
	}
}
