// Package foreign stands for someone else's module.
package foreign

import "time"

func Log(message string) { time.Sleep(time.Since(time.Now())) }

func Must(err error) {
	if err != nil {
		panic(err)
	}
}
