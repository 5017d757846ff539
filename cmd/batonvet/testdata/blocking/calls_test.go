package blocking

import (
	"github.com/baton/baton/fuzz/simnet"
	"github.com/baton/baton/sched"
)

// The imports and calls in a test must not change the diagnostics for the code under test.
func exercise(t *sched.Task, _ simnet.Conn) { go calledOnlyByATest(t) }
