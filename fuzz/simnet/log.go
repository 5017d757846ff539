package simnet

import "fmt"

// The functions in this file write to a run's failure report or, outside a scenario, to the loop's
// observers.

// These constants are the values of the last argument of choices.Source.Note. A report that is too
// long drops its details first.
const (
	asEvent  = false
	asDetail = true
)

// explainDraw describes what the latest draw stands for.
func (w *World) explainDraw(format string, args ...any) {
	w.source.Explain(fmt.Sprintf(format, args...))
}

// logFault reports a fault that drawFault returned for the given rate. A fault with a rate of 1 is
// certain, so it has no draw to explain and is logged as a detail.
func (w *World) logFault(rate float64, format string, args ...any) {
	if rate < 1 {
		w.explainDraw(format, args...)
	} else if w.wantsDetails() {
		w.source.Note(w.task, fmt.Sprintf(format, args...), asDetail)
	}
}

// logEvent reports an event that cannot be attributed to one host.
func (w *World) logEvent(format string, args ...any) {
	w.source.Note(w.task, fmt.Sprintf(format, args...), asEvent)
}

// wantsDetails reports whether this run keeps details.
func (w *World) wantsDetails() bool { return w.source.WantsDetails() }

// logEvent reports an event on the host. The text follows the host's name, as in "crashes".
func (h *Host) logEvent(text string) { h.world.source.Note(h.process.task, text, asEvent) }

// logDetail reports a minor event on the host. Callers check wantsDetails first, because merely
// passing the arguments allocates.
func (h *Host) logDetail(format string, args ...any) {
	h.world.source.Note(h.process.task, fmt.Sprintf(format, args...), asDetail)
}
