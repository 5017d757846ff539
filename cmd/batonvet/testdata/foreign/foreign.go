// Package foreign is in a different module from the one being checked.
package foreign

import "time"

func Log(message string) { time.Sleep(time.Since(time.Now())) }

func Must(err error) {
	if err != nil {
		panic(err)
	}
}
