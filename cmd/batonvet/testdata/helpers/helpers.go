// Package helpers is another package of the module that is being checked.
package helpers

import (
	"context"
	"net/http"
	"sync"
	"time"

	"github.com/baton/baton/sched"
)

func Pause(t *sched.Task) error { return t.Sleep(time.Second) }

func Describe(t *sched.Task) error { return t.Err() }

func InScope(t *sched.Task, fn func(*sched.Task) error) error { return t.Scope(fn) }

func AfterDelay(l *sched.Loop, fn func()) { l.AfterFunc(time.Second, fn) }

func Offload(t *sched.Task, fn func()) error {
	_, err := sched.Offload(t, func(context.Context) (int, error) {
		fn()
		return 0, nil
	})
	return err
}

func Fetch(url string) error { return get(url) }

func get(url string) error {
	_, err := http.Get(url)
	return err
}

func FetchInBackground(url string) { go get(url) }

func Timestamp() time.Time { return time.Now() }

func LogTimestamp() time.Time {
	return time.Now() //batonvet:ignore nothing reads the log back
}

func Release(mu *sync.Mutex) { mu.Unlock() }
