package schedule

import (
	"encoding/binary"
	"hash/fnv"
)

// A Record is the history of a finished run. It shares no memory with a later run.
type Record struct {
	Steps  []Step
	Actors []Actor // by Step.ActorIndex

	// SignificantSteps counts the steps up to the failure or the last deviation, whichever is
	// later. The steps after those are only unwinding or spinning. If the run passed, all count.
	SignificantSteps int
}

// Deviations returns the run's deviations, in order.
func (r *Record) Deviations() []Deviation {
	var deviations []Deviation
	for i := range r.Steps {
		if step := &r.Steps[i]; step.Deviates() {
			deviations = append(deviations, Deviation{Step: i, Choice: step.Choice})
		}
	}
	return deviations
}

// Fingerprint returns a hash of the first n steps. It leaves out names, source lines and times, so
// that a token survives edits that leave the order alone. Stored tokens depend on its result.
func (r *Record) Fingerprint(n int) uint32 {
	hash := fnv.New32a()
	var data []byte
	for i := range n {
		step := &r.Steps[i]
		data = append(data[:0], step.Op...)
		for _, field := range [...]uint64{step.ActorID, uint64(step.Object), step.Width, step.Choice} {
			data = binary.LittleEndian.AppendUint64(data, field)
		}
		_, _ = hash.Write(data) // Writing to a hash never fails.
	}
	return hash.Sum32()
}

// CommonPrefix returns the number of steps that two runs of the same choices have in common.
func (r *Record) CommonPrefix(other *Record) int {
	shorter := min(len(r.Steps), len(other.Steps))
	nameChecked := make([]bool, len(r.Actors))
	for i := range shorter {
		a, b := &r.Steps[i], &other.Steps[i]
		if a.Point() != b.Point() || a.Op != b.Op || a.Object != b.Object || a.Width != b.Width || a.Time != b.Time {
			return i
		}
		// An ID says only that a task is its starter's nth child. The names show whether the
		// children were started in another order.
		if !nameChecked[a.ActorIndex] && r.Actors[a.ActorIndex].TaskName != other.Actors[b.ActorIndex].TaskName {
			return i
		}
		nameChecked[a.ActorIndex] = true
	}
	return shorter
}
