package blocking

import (
	"sync"
	"time"

	"github.com/baton/baton/sched"
)

func silenced(t *sched.Task, mu *sync.Mutex) {
	time.Sleep(1) //batonvet:ignore it is short
	time.Sleep(1) // want `blocks`
	//batonvet:ignore it is short
	time.Sleep(1)
	time.Sleep(1) // want `blocks`
	time.Sleep(1) //nolint:forbidigo //batonvet:ignore it is short
	time.Sleep(1) //batonvet:ignore // want `blocks`
	//batonvet:ignore it is too far away

	time.Sleep(1) // want `blocks`
	time.Sleep(1) // slow //batonvet:ignore but needed
	//batonvet:ignore a reason may continue
	// for more than a line
	time.Sleep(1)
	if mu != nil {
		print()
	} //batonvet:ignore this line has code
	time.Sleep(1) // want `blocks`

	sleepBriefly() //batonvet:ignore nothing else is running yet

	mu.Lock() //batonvet:ignore only goroutines lock it
	defer mu.Unlock()
	_ = t.Loop().Root().Yield()
}

func sleepBriefly() { time.Sleep(1) }
