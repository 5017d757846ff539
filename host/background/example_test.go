package background_test

import (
	"context"
	"fmt"
	"time"

	"github.com/baton/baton/host/background"
	"github.com/baton/baton/sched"
)

// indexFiles is a job that logs its progress, and returns how many files it has started on.
func indexFiles(t *sched.Task, job *background.Job[string]) (int, error) {
	var progress background.Log[string]
	job.Attach(&progress)
	const files = 100
	for i := range files {
		progress.Add(fmt.Sprint("file ", i))
		if err := t.Sleep(time.Second); err != nil {
			return i + 1, err
		}
	}
	return files, nil
}

// A session starts a job, looks at its progress, cancels it and reads its outcome.
func Example() {
	err := sched.Run(context.Background(), func(session *sched.Task) error {
		jobs, err := background.New[int, string](session, background.Config{Recent: 2})
		if err != nil {
			return err
		}
		id, err := jobs.Spawn("index", indexFiles)
		if err != nil {
			return err
		}

		if err := session.Sleep(4500 * time.Millisecond); err != nil {
			return err
		}
		job, _ := jobs.Peek(id) // Peek, List and Cancel are safe from any goroutine
		fmt.Println(job.Status, job.Recent)
		fmt.Println(jobs.Cancel(id))

		if err := jobs.Wait(session); err != nil {
			return err
		}
		for _, outcome := range jobs.Drain() {
			fmt.Println(outcome.Name, outcome.Status, "after", outcome.Value)
		}
		return nil
	}, sched.WithVirtualTime())
	fmt.Println(err)
	// Output:
	// running [file 3 file 4]
	// true <nil>
	// index canceled after 5
	// <nil>
}
