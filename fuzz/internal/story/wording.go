package story

import (
	"fmt"
	"math"
	"regexp"

	"github.com/baton/baton/fuzz/internal/plural"
	"github.com/baton/baton/fuzz/internal/schedule"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/internal/sanitize"
)

// ActorName returns the name by which a report refers to an actor.
func ActorName(a schedule.Actor) string {
	switch {
	case a.PseudoOp == opname.Deadline:
		return "deadline of " + shortName(a.TaskName)
	case a.PseudoOp == opname.Post || a.PseudoOp == opname.AfterFunc:
		return "(" + a.PseudoOp + ")"
	case a.TaskID == 0:
		return "(the loop)"
	}
	name := shortName(a.TaskName)
	if host := shortName(a.Host); host != "" && host != name {
		return host + "/" + name
	}
	return name
}

// uniqueNames returns the names of the actors that the lines mention, by index. Where several
// actors share a name, it adds each one's task ID.
func uniqueNames(lines []line, actors []schedule.Actor) map[int]string {
	names := map[int]string{}
	uses := map[string]int{}
	add := func(index int) {
		if _, ok := names[index]; !ok && index != NoActor {
			name := ActorName(actors[index])
			names[index] = name
			uses[name]++
		}
	}
	for i := range lines {
		add(lines[i].actor)
		add(lines[i].mentioned)
		if passed := lines[i].passedOver; passed != nil {
			add(passed.actor)
		}
	}
	for index, name := range names {
		if id := actors[index].TaskID; uses[name] > 1 && id != 0 {
			names[index] = fmt.Sprint(name, " #", id)
		}
	}
	return names
}

// defaultName matches the default name of a task whose function is a closure, or of a run's main
// task. The one group that matches is the part worth showing.
var defaultName = regexp.MustCompile(`^[\w%-]+\.(?:.*\.)?(\w+\.func[\d.]+)$|^fuzz\.(scenario)$`)

// shortName drops the package from a closure's name, with the callers that it was inlined into.
// It also clips and sanitizes the name.
func shortName(name string) string {
	const maxNameBytes = 60
	if groups := defaultName.FindStringSubmatch(name); groups != nil {
		name = groups[1] + groups[2]
	}
	return sanitize.Text(sanitize.Clip(name, maxNameBytes))
}

// runsCallback is the text of a callback's step, until the narrator learns something better.
const runsCallback = "runs"

// action returns the words that follow the name of the actor that took a step.
func action(step *schedule.Step, actor schedule.Actor) string {
	op := sanitize.Text(step.Op)
	switch {
	case step.IsDelay():
		return "is slow"
	case step.IsDraw:
		return fmt.Sprintf("draws %d in %s", step.Choice, op)
	case step.Op == opname.Go:
		return "goes on"
	case step.Op == opname.Deadline:
		return "passes"
	case actor.PseudoOp != "":
		return runsCallback
	case step.Op == opname.Join:
		return "has no more children"
	case step.Resumes || step.Op == opname.Yield || step.Op == opname.Sleep:
		return "returns from " + op
	}
	return beginning(step.Op)
}

// beginning returns the words for a task that begins an operation.
func beginning(op string) string {
	switch op {
	case opname.Send:
		return "sends on a channel"
	case opname.Receive:
		return "receives from a channel"
	case opname.Select:
		return "selects"
	}
	return "calls " + sanitize.Text(op)
}

// DescribeStep returns one step of a run as a sentence, with the details in which the same step
// of another run might differ.
func DescribeStep(record *schedule.Record, index int) string {
	step := &record.Steps[index]
	actor := record.Actors[step.ActorIndex]
	text := ActorName(actor) + " " + action(step, actor)
	if step.Object != 0 {
		text += fmt.Sprint(" on object ", step.Object)
	}
	if step.Position != "" {
		text += " at " + sanitize.Text(step.Position)
	}
	choices := int(min(step.Width, math.MaxInt32))
	return fmt.Sprintf("%s (at %v, of %s)", text, step.Time, plural.Count(choices, "choice"))
}
