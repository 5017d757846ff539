package background_test

import (
	"context"
	"fmt"
	"time"

	"github.com/baton/baton/host/background"
	"github.com/baton/baton/sched"
)

func Example() {
	err := sched.Run(context.Background(), func(session *sched.Task) error {
		jobs, err := background.New[int, string](session, background.Config{Recent: 2})
		if err != nil {
			return err
		}
		id, err := jobs.Spawn("index", func(t *sched.Task, job *background.Job[string]) (files int, err error) {
			var progress background.Log[string]
			job.Attach(&progress)
			for ; files < 100 && err == nil; files++ {
				progress.Add(fmt.Sprint("file ", files))
				err = t.Sleep(time.Second)
			}
			return files, err
		})
		if err != nil {
			return err
		}

		if err := session.Sleep(4500 * time.Millisecond); err != nil {
			return err
		}
		job, _ := jobs.Peek(id) // from any goroutine, as are List and Cancel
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
