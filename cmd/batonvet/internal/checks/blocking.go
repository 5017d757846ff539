package checks

import (
	"cmp"
	"strings"

	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

var blocking = newCheck("blocking", `report task code that blocks its loop

While one task blocks, none runs. This finds time.Sleep, channel operations and selects
that may wait, WaitGroup.Wait, a sync.Mutex held across a checkpoint, and the common
blocking calls of net, net/http and os/exec.`, func(p pass) {
	p.reportHazards(p.findBlocking, func() hazardFact { return new(blocksFact) })
	for _, f := range p.Funcs {
		p.checkLocks(f)
	}
}, new(blocksFact))

type blocksFact struct{ Hazard remoteHazard }

func (*blocksFact) AFact()                  {}
func (f *blocksFact) hazard() *remoteHazard { return &f.Hazard }

const (
	blocksLoop  = "blocks the loop, and every task on it"
	offloadCall = "call it inside sched.Offload"
)

var blockingCalls = func() map[string]string {
	mends := map[string]string{
		"sync.WaitGroup.Wait":                   "start tasks in a Task.Scope, which waits for them, or wait inside sched.Offload",
		"golang.org/x/sync/errgroup.Group.Wait": "start tasks in a Task.Scope, which waits for them, or wait inside sched.Offload",
		"sync.Cond.Wait":                        "use a primitives.Event",
		"baton/sched.Loop.Call":                 "on the task's own loop use Task.Scope, and for another " + offloadCall,
	}
	for owner, names := range map[string]string{
		"crypto/tls":         "Dial DialWithDialer",
		"net":                "Dial DialTCP DialTimeout DialUnix",
		"net.Dialer":         "Dial DialContext DialTCP DialUnix",
		"net/http":           "Get Head Post PostForm ListenAndServe ListenAndServeTLS Serve ServeTLS",
		"net/http.Client":    "Do Get Head Post PostForm",
		"net/http.Server":    "ListenAndServe ListenAndServeTLS Serve ServeTLS Shutdown",
		"net/http.Transport": "RoundTrip",
		"os.Process":         "Wait",
		"os/exec.Cmd":        "CombinedOutput Output Run Wait",
	} {
		for name := range strings.FieldsSeq(names) {
			mends[owner+"."+name] = offloadCall
		}
	}
	return mends
}()

func (p pass) findBlocking(f *taskcode.Func, cur inspector.Cursor) *hazard {
	u := p.callMadeAt(cur)
	if u == nil {
		return p.findChannelWait(f, cur)
	}
	key := taskcode.Key(u.Callee)
	if key == "time.Sleep" {
		return &hazard{u.Call, wording{u.Name(), blocksLoop, "use Task.Sleep"}, p.sleepInstead(f, cur, u.Call.Args[0])}
	}
	mend := cmp.Or(blockingCalls[key], remoteMends[p.waitsFor(u)])
	if mend == "" {
		return nil
	}
	return &hazard{at: u.Call, wording: wording{u.Name(), blocksLoop, mend}}
}
