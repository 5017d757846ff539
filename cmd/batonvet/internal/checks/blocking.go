package checks

import (
	"cmp"

	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

const blockingDoc = `report task code that blocks its loop

While one task blocks, no other task runs. This check finds time.Sleep, channel operations
and selects that may wait, WaitGroup.Wait, a sync.Mutex held across a checkpoint, and the
common blocking calls of net, net/http and os/exec.`

var blocking = newAnalyzer("blocking", blockingDoc, (*checker).checkBlocking, new(blockingFact))

func (c *checker) checkBlocking() {
	c.reportHazards(c.findBlocking, func() hazardFact { return new(blockingFact) })
	for _, f := range c.code.Funcs {
		c.checkLocks(f)
	}
}

// A blockingFact records that an exported function may block.
type blockingFact struct{ Hazard exportedHazard }

func (*blockingFact) AFact()                    {}
func (f *blockingFact) hazard() *exportedHazard { return &f.Hazard }

// The problems and the advice that several diagnostics share.
const (
	blocksLoop   = "blocks the loop, and every task on it"
	mayBlockLoop = "may block the loop, and every task on it"

	useSleep   = "use Task.Sleep"
	useOffload = "call it inside sched.Offload"
	useScope   = "start tasks in a Task.Scope, which waits for them, or wait inside sched.Offload"
)

// blockingCalls maps the key of each function that always blocks to the advice for it.
var blockingCalls = map[string]string{
	"baton/sched.Loop.Call":                 "on the task's own loop use Task.Scope, and for another loop " + useOffload,
	"golang.org/x/sync/errgroup.Group.Wait": useScope,
	"sync.Cond.Wait":                        "use a primitives.Event",
	"sync.WaitGroup.Wait":                   useScope,

	"crypto/tls.Dial":           useOffload,
	"crypto/tls.DialWithDialer": useOffload,
	"net.Dial":                  useOffload,
	"net.DialTCP":               useOffload,
	"net.DialTimeout":           useOffload,
	"net.DialUnix":              useOffload,
	"net.Dialer.Dial":           useOffload,
	"net.Dialer.DialContext":    useOffload,
	"net.Dialer.DialTCP":        useOffload,
	"net.Dialer.DialUnix":       useOffload,

	"net/http.Get":                      useOffload,
	"net/http.Head":                     useOffload,
	"net/http.Post":                     useOffload,
	"net/http.PostForm":                 useOffload,
	"net/http.ListenAndServe":           useOffload,
	"net/http.ListenAndServeTLS":        useOffload,
	"net/http.Serve":                    useOffload,
	"net/http.ServeTLS":                 useOffload,
	"net/http.Client.Do":                useOffload,
	"net/http.Client.Get":               useOffload,
	"net/http.Client.Head":              useOffload,
	"net/http.Client.Post":              useOffload,
	"net/http.Client.PostForm":          useOffload,
	"net/http.Server.ListenAndServe":    useOffload,
	"net/http.Server.ListenAndServeTLS": useOffload,
	"net/http.Server.Serve":             useOffload,
	"net/http.Server.ServeTLS":          useOffload,
	"net/http.Server.Shutdown":          useOffload,
	"net/http.Transport.RoundTrip":      useOffload,

	"os.Process.Wait":            useOffload,
	"os/exec.Cmd.CombinedOutput": useOffload,
	"os/exec.Cmd.Output":         useOffload,
	"os/exec.Cmd.Run":            useOffload,
	"os/exec.Cmd.Wait":           useOffload,
}

// findBlocking returns a hazard if the node at cur, which is in f, may block.
func (c *checker) findBlocking(f *taskcode.Func, cur inspector.Cursor) *hazard {
	u := c.inlineCallAt(cur)
	if u == nil {
		return c.findChannelWait(f, cur)
	}
	key := taskcode.Key(u.Callee)
	if key == "time.Sleep" {
		return newHazard(u.Call, u.Name(), blocksLoop, useSleep, c.fixWithSleep(f, cur, u.Call.Args[0])...)
	}
	advice := cmp.Or(blockingCalls[key], networkAdvice[c.networkWaitOf(u)])
	if advice == "" {
		return nil
	}
	return newHazard(u.Call, u.Name(), blocksLoop, advice)
}
