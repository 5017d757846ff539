package checks

import (
	"go/ast"
	"slices"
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
	mend := blockingCalls[key]
	switch {
	case key == "time.Sleep":
		return &hazard{u.Call, wording{u.Name(), blocksLoop, "use Task.Sleep"}, p.sleepInstead(f, cur, u.Call.Args[0])}
	case p.waitsForNetwork(u):
		mend = offloadCall
	case mend == "":
		return nil
	}
	return &hazard{at: u.Call, wording: wording{u.Name(), blocksLoop, mend}}
}

func (p pass) waitsForNetwork(u *taskcode.Use) bool {
	switch taskcode.Key(u.Callee) {
	case "io.ReadAll", "io.ReadFull", "io.ReadAtLeast":
		return p.readsNetwork(u.Call.Args[0])
	case "io.Copy", "io.CopyN":
		return slices.ContainsFunc(u.Call.Args, p.readsNetwork)
	}
	name := u.Callee.Name()
	if taskcode.PathOf(u.Callee) != "net" {
		return false
	}
	if strings.HasPrefix(name, "Lookup") && name != "LookupPort" || strings.HasPrefix(name, "Accept") {
		return true
	}
	conn, t := p.Receiver(u)
	if conn == nil || !strings.HasPrefix(name, "Read") && name != "Write" {
		return false
	}
	if name == "Write" && taskcode.TypeKey(p.TypesInfo.TypeOf(conn)) == "net.UDPConn" {
		return false
	}
	return p.isRealConn(conn, taskcode.TypeKey(t))
}

func (p pass) readsNetwork(reader ast.Expr) bool {
	if field, ok := ast.Unparen(reader).(*ast.SelectorExpr); ok && field.Sel.Name == "Body" {
		return taskcode.TypeKey(p.TypesInfo.TypeOf(field.X)) == "net/http.Response"
	}
	return p.isRealConn(reader, taskcode.TypeKey(p.TypesInfo.TypeOf(reader)))
}

// isRealConn reports whether conn, of the type with that key, is a connection of package
// net. Where simnet is in use, a net.Conn may be one of its, whose calls are checkpoints.
func (p pass) isRealConn(conn ast.Expr, key string) bool {
	if key != "net.Conn" {
		return strings.HasPrefix(key, "net.") && strings.HasSuffix(strings.ToLower(key), "conn")
	}
	if origin := p.CallAt(p.Only(p.VarOf(conn))); origin != nil && origin.Callee != nil && taskcode.PathOf(origin.Callee) == "net" {
		return true
	}
	return !p.Imports("fuzz/simnet")
}
