package bugs

import (
	"errors"
	"time"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/primitives"
	"github.com/baton/baton/sched"
)

// A batonTask implements task with a Baton task.
type batonTask struct{ task *sched.Task }

// An errorPanic carries an error from the operation that failed up to the top of its task.
type errorPanic struct{ err error }

// must ends the running task with err, unless err is nil.
func must(err error) {
	if err != nil {
		panic(errorPanic{err})
	}
}

func scenarioOf(p program) fuzz.Scenario {
	return func(task *sched.Task, _ *fuzz.Sim) error { return bodyOf(p)(task) }
}

// bodyOf returns a Baton task that runs p, and returns the error of the operation that ended it.
func bodyOf(p program) func(*sched.Task) error {
	return func(task *sched.Task) (err error) {
		defer func() {
			if value := recover(); value != nil {
				err = value.(errorPanic).err
			}
		}()
		p(batonTask{task})
		return nil
	}
}

func (b batonTask) Go(name string, body program) { b.task.Go(bodyOf(body), sched.Name(name)) }
func (b batonTask) Yield()                       { must(b.task.Yield()) }
func (b batonTask) Sleep(d time.Duration)        { must(b.task.Sleep(d)) }
func (b batonTask) Lock(m *mutex)                { must(m.baton.Lock(b.task)) }
func (batonTask) Unlock(m *mutex)                { m.baton.Unlock() }
func (batonTask) Close(q *queue)                 { must(q.baton.Close()) }

func (batonTask) Assert(ok bool, claim string) {
	if !ok {
		must(errors.New("assertion failed: " + claim))
	}
}

func (b batonTask) Select(cases ...selectCase) int {
	var chosen int
	batonCases := make([]primitives.Case, len(cases))
	for i, c := range cases {
		choose := func(errClosed error) error {
			chosen = i
			if errClosed != nil {
				chosen = queueClosed
			}
			return nil
		}
		switch {
		case c.get != nil:
			batonCases[i] = c.get.baton.OnGet(func(_ struct{}, err error) error { return choose(err) })
		case c.put != nil:
			batonCases[i] = c.put.baton.OnPut(struct{}{}, choose)
		default:
			batonCases[i] = primitives.After(c.after, func() error { return choose(nil) })
		}
	}
	must(primitives.Select(b.task, batonCases...))
	return chosen
}
