// Hello is the README's example.
package main

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/baton/baton/sched"
)

var ready []string // shared without a lock: one task runs at a time

func cook(t *sched.Task, dish string, d time.Duration) error {
	if err := t.Sleep(d); err != nil {
		return err
	}
	ready = append(ready, dish)
	return nil
}

func dinner(t *sched.Task) error {
	t.Go(func(t *sched.Task) error { return cook(t, "stew", 3*time.Hour) })
	t.Go(func(t *sched.Task) error { return cook(t, "rice", 20*time.Minute) })
	return nil // a task does not complete until its children have
}

func main() {
	// In virtual time, the three hours pass at once.
	if err := sched.Run(context.Background(), dinner, sched.WithVirtualTime()); err != nil {
		log.Fatal(err)
	}
	fmt.Println(ready) // [rice stew]
}
