package fuzz

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/baton/baton/internal/opname"
)

// maxNamed bounds the tasks in each part of a step-limit report.
const maxNamed = 20

// explainLimit tells the tasks that are still taking steps from those that are
// not, since one heartbeat keeps a deadlock from ever being found.
func (r *run) explainLimit() (*hang, error) {
	recent := max(r.count()/4, 1)
	taken, last := make([]int, len(r.actors)), make([]int, len(r.actors))
	for i := range r.steps {
		a := r.steps[i].actor
		if last[a.index] = i + 1; i >= r.count()-recent {
			taken[a.index]++
		}
	}
	idleSince := func(a *actor) int { return max(last[a.index], a.startedAfter) }
	var busy, stuck, joining []*actor
	byEnded := 0
	for _, a := range r.actors[1:] {
		switch {
		case a.ended || a.role != "" && taken[a.index] == 0:
			byEnded += taken[a.index]
		case taken[a.index] > 0 || a.startedAfter >= r.count()-recent:
			busy = append(busy, a)
		case a.state().Op == opname.Join:
			joining = append(joining, a)
		default:
			stuck = append(stuck, a)
		}
	}
	slices.SortStableFunc(busy, func(a, b *actor) int { return cmp.Compare(taken[b.index], taken[a.index]) })

	var text strings.Builder
	fmt.Fprintf(&text, " of %d, at %v of virtual time; if it only needs more, raise MaxSteps", r.maxSteps, r.now)
	writeActors(&text, "stuck:", append(stuck, joining...), func(a *actor) string {
		since := idleSince(a)
		if since == 0 {
			return "since the start"
		}
		return fmt.Sprintf("since step %d, at %v", since, r.steps[since-1].time)
	})
	writeActors(&text, fmt.Sprintf("spinning, in the last %d steps:", recent), busy, func(a *actor) string {
		return counted(taken[a.index], "step")
	})
	if byEnded > 0 {
		fmt.Fprintf(&text, "\n  and %d of the last %d steps were taken by tasks that have ended", byEnded, recent)
	}
	h := hangOf(stuck, busy)
	h.after = 1
	for _, a := range r.actors {
		if since := idleSince(a); since < r.count()/2 {
			h.after = max(h.after, since)
		}
	}
	return h, fmt.Errorf("%w%s", ErrStepLimit, text.String())
}

func writeActors(text *strings.Builder, title string, actors []*actor, note func(*actor) string) {
	if len(actors) > 0 {
		text.WriteString("\n  " + title)
	}
	for _, a := range actors[:min(len(actors), maxNamed)] {
		if a.role != "" {
			fmt.Fprintf(text, "\n    %s (%s)", a.name(), note(a))
			continue
		}
		state := a.state()
		fmt.Fprintf(text, "\n    %v #%d %v (%s)", state.In, state.In.ID(), state, note(a))
	}
	if len(actors) > maxNamed {
		fmt.Fprintf(text, "\n    and %d more", len(actors)-maxNamed)
	}
}

func counted(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
