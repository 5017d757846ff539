// Package background keeps a table of jobs that outlive the task that started them.
//
// [New] creates a [Table] that belongs to a long-lived task, such as a user's session. Any task on
// the same loop starts a job with [Table.Spawn], and continues without waiting for it. To collect
// the results, a task calls [Table.Wait] and then [Table.Drain].
//
// Meanwhile any goroutine can list the jobs with [Table.List], read a job's progress with
// [Table.Peek], or stop a job with [Table.Cancel]. A job reports its progress by adding entries
// to a [Log] that it has passed to [Job.Attach].
package background
