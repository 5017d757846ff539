package fixes

import "time"
import "github.com/baton/baton/sched"

func lastUseOfTime(t *sched.Task, sizes map[int]string) error {
	time.Sleep(1)
	for _, name := range sizes {
		t.Go(sched.Idle, sched.Name(name))
	}
	return nil
}
