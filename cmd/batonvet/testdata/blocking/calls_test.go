package blocking

import (
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
)

// A test's imports and calls change nothing that is said of the code that it tests.
func exercise(t *sched.Task, _ simnet.Conn) { go untested(t) }
