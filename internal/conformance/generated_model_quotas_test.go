package conformance_test

import (
	"github.com/baton/baton/sched"
)

// This file has the part of the model which checks that no MaxTasks limit is exceeded.

// A quota models one MaxTasks option. Tasks inherit it as a context value.
type quota struct {
	outer *quota      // the quota that the owner inherited
	owner *sched.Task // the task that was given the option, or nil until it starts
	limit int
	live  int
}

type quotaKey struct{}

// quotaOf returns the innermost quota that task has or inherits, or nil if there is none.
func quotaOf(task *sched.Task) *quota {
	q, _ := task.Value(quotaKey{}).(*quota)
	return q
}

// quotaOptions returns the options that give a child of parent a MaxTasks limit and its model.
func quotaOptions(parent *sched.Task, limit int) []sched.Option {
	q := &quota{outer: quotaOf(parent), limit: limit}
	return []sched.Option{sched.MaxTasks(limit), sched.Value(quotaKey{}, q)}
}

// joinQuotas counts a task whose body is starting against the quotas above it. A task does not
// count against its own quota, and a scope counts against none.
func (x *execution) joinQuotas(task *sched.Task) {
	innermost := quotaOf(task)
	if innermost != nil && innermost.owner == nil {
		innermost.owner = task
		innermost = innermost.outer
	}
	if task.IsScope() {
		return
	}
	x.quotas[task] = innermost
	for q := innermost; q != nil; q = q.outer {
		q.live++
		x.expect(q.live <= q.limit, "%d tasks are alive under a limit of %d", q.live, q.limit)
	}
}

func (x *execution) leaveQuotas(task *sched.Task) {
	for q := x.quotas[task]; q != nil; q = q.outer {
		q.live--
	}
}
