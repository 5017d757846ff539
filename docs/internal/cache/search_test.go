package cache

import (
	"testing"

	"github.com/baton/baton/fuzz"
	"github.com/baton/baton/sched"
)

func TestManyOrders(t *testing.T) {
	fuzz.Explore(t, func(task *sched.Task, _ *fuzz.Sim) error {
		return readDuringWrite(task)
	})
}
