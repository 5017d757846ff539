package conformance_test

import "github.com/baton/baton/sched"

// A quota is the model of one MaxTasks option. Tasks inherit it as a value.
type quota struct {
	outer       *quota
	owner       *sched.Task
	limit, live int
}

type quotaKey struct{}

func quotaOf(t *sched.Task) *quota {
	q, _ := t.Value(quotaKey{}).(*quota)
	return q
}

func maxTasks(parent *sched.Task, limit int) []sched.Option {
	return []sched.Option{sched.MaxTasks(limit), sched.Value(quotaKey{}, &quota{outer: quotaOf(parent), limit: limit})}
}

// joinQuotas counts a task whose body is starting against the quotas above it.
func (w *world) joinQuotas(t *sched.Task) {
	q := quotaOf(t)
	if q != nil && q.owner == nil {
		q.owner = t
		q = q.outer
	}
	if t.IsScope() {
		return
	}
	w.quotas[t] = q
	for ; q != nil; q = q.outer {
		q.live++
		w.expect(q.live <= q.limit, "%d tasks are alive under a limit of %d", q.live, q.limit)
	}
}

func (w *world) leaveQuotas(t *sched.Task) {
	for q := w.quotas[t]; q != nil; q = q.outer {
		q.live--
	}
}
