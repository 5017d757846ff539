package sched

import "fmt"

// MaxTasks limits how many of the task's descendants may be alive at once, scopes
// aside, so that one part of a program cannot use up the loop's tasks. A task that is
// detached still counts. Limits nest, and see [Task.Go] for what happens past one.
// It panics if n is less than 1.
func MaxTasks(n int) Option {
	mustBePositive("MaxTasks", n)
	return Option{func(t *Task) {
		e := t.copyEnv()
		e.quota.mergeRedundant()
		e.quota = &quota{outer: e.quota, owner: t, limit: n}
	}}
}

// A quota counts the live tasks that started below its owner. They find it through
// their env, which nothing changes, so each leaves the very quotas that it joined.
type quota struct {
	outer       *quota
	owner       *Task
	limit, live int
}

// mergeRedundant shortens the chain that begins at q, which may be nil. If a quota and its
// outer one count the same tasks and both owners have completed, they always will count the
// same tasks, so only the lower limit matters.
func (q *quota) mergeRedundant() {
	for q != nil && q.outer != nil {
		outer := q.outer
		if q.live != outer.live || q.owner.phase != completed || outer.owner.phase != completed {
			q = outer
			continue
		}
		if outer.limit < q.limit {
			q.owner, q.limit = outer.owner, outer.limit
		}
		q.outer = outer.outer
	}
}

// quota returns the innermost quota that t counts against.
func (t *Task) quota() *quota {
	if t.env == nil {
		return nil
	}
	q := t.env.quota
	for q != nil && q.owner == t {
		q = q.outer
	}
	return q
}

// roomError returns the limit that keeps t from starting, or nil.
func (t *Task) roomError() error {
	l := t.loop
	if l.counters.tasks.Load() >= int64(l.maxTasks) {
		return limitError(l.maxTasks, "live tasks", "WithMaxTasks")
	}
	for q := t.quota(); q != nil; q = q.outer {
		if q.live >= q.limit {
			return limitError(q.limit, fmt.Sprint("live tasks under ", q.owner), "MaxTasks")
		}
	}
	if int(t.depth) > l.maxDepth {
		return l.depthError()
	}
	return nil
}

// count adds t to the live tasks, or with -1 takes it away.
func (t *Task) count(n int) {
	t.loop.counters.tasks.Add(int64(n))
	for q := t.quota(); q != nil; q = q.outer {
		q.live += n
	}
}
