package cache

import (
	"fmt"
	"testing"

	"github.com/baton/baton/sched"
)

// readDuringWrite runs a Get and a Set concurrently, then checks that the new value is visible.
func readDuringWrite(task *sched.Task) error {
	c := &Cache{database: "old"}
	read := func(task *sched.Task) error {
		_, err := c.Get(task)
		return err
	}
	write := func(task *sched.Task) error { return c.Set(task, "new") }

	reader := task.Go(read, sched.Name("reader"))
	writer := task.Go(write, sched.Name("writer"))
	if _, err := sched.AwaitAll(task, reader, writer); err != nil {
		return err
	}

	value, err := c.Get(task)
	if err != nil {
		return err
	}
	if value != "new" {
		return fmt.Errorf("got %q after the write", value)
	}
	return nil
}

func TestOneOrder(t *testing.T) {
	if err := sched.Run(t.Context(), readDuringWrite, sched.WithVirtualTime()); err != nil {
		t.Fatal(err)
	}
}
