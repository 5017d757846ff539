// Baton's batontest command adds this file to package runtime, together with protocol.go, which
// documents the types that it shares with the library. insertions.go says where each hook is called.
//
// An adopted goroutine runs only while its driver waits in batonResume. It gives control back by
// parking: at a scheduling point, because it blocks, or because it ends. A goroutine that is woken
// or started is not queued to run, but is reported to the driver.
//
// The race detector does not instrument this package, so nothing here is reported or creates an
// order between goroutines. That does not hold for maps and for copy, so this file uses neither.

package runtime

import (
	"internal/goarch"
	"internal/runtime/atomic"
	"internal/runtime/sys"
	"internal/stringslite"
	"unsafe"
)

//go:linkname batonHooks
var batonHooks Hooks

func init() {
	batonHooks = Hooks{
		NewGroup:    batonNewGroup,
		NewProcess:  batonNewProcess,
		Start:       batonStart,
		Resume:      batonResume,
		Kill:        batonKill,
		KillPulls:   batonKillPulls,
		Fire:        batonFire,
		NextReady:   batonNextReady,
		NextTimer:   batonNextTimer,
		HasNews:     batonHasNews,
		Represent:   batonRepresent,
		Represented: batonRepresented,
		Callers:     batonCallers,
		Current:     batonCurrent,
		Call:        batonCall,
		Unsupported: BatonUnsupported,
	}
}

// Each of the next four types begins with the part that the library sees, so that a pointer to that
// part can be converted back.

type batonGroup struct {
	shared Group

	// Goroutines that are not adopted may wake a goroutine or stop a timer, so these need a lock.
	lock                  mutex
	ready                 gQueue
	firstTimer, lastTimer *batonTimer
}

type batonProcess struct {
	shared Process
	group  *batonGroup
	live   int     // its goroutines that have not ended
	pulls  []*coro // the iter.Pulls that they have made, some of which may have ended

	// timers is the identity that the driver takes while it fires a timer, so that the timer's
	// function sees the process's clock and starts an adopted goroutine. It is also the parent of
	// the goroutines that BatonGoIn starts.
	timers batonGoroutine
}

type batonGoroutine struct {
	shared  Goroutine
	process *batonProcess

	gp      *g // the g that runs it, which changes with each switch of an iter.Pull
	driver  *g // the g that waits for it to stop, or nil if it has stopped
	blocked atomic.Bool
	killed  bool

	quiet     int     // while this is positive, it has no scheduling points and makes no draws
	onces     int     // how many calls of Once.Do it is in
	nextEntry uintptr // if not 0, the function after which its next goroutine is named
	selects   uint64  // how many of its selects have had a choice

	// Each goroutine has its own random streams, so they do not depend on the order of goroutines.
	stream                                      uint64
	children, numbers, quietNumbers, iterations uint64
}

type batonTimer struct {
	shared       Timer
	process      *batonProcess
	timer        *timer // which is never started, and only holds the function and the channel
	when, period int64  // when is 0 if it is not pending

	queued bool // These two are guarded by the group's lock.
	next   *batonTimer
}

func (g *Group) baton() *batonGroup         { return (*batonGroup)(unsafe.Pointer(g)) }
func (p *Process) baton() *batonProcess     { return (*batonProcess)(unsafe.Pointer(p)) }
func (g *Goroutine) baton() *batonGoroutine { return (*batonGoroutine)(unsafe.Pointer(g)) }
func (t *Timer) baton() *batonTimer         { return (*batonTimer)(unsafe.Pointer(t)) }

func (r *batonGoroutine) group() *Group { return &r.process.group.shared }
func (r *batonGoroutine) now() int64    { return r.group().Now }

// BatonAdopted reports whether the calling goroutine is adopted.
func BatonAdopted() bool { return getg().baton != nil }

// batonStoppable returns the calling goroutine if it is adopted and may give up control here.
func batonStoppable() *batonGoroutine {
	gp := getg()
	if gp.baton == nil || gp.baton.gp != gp || gp.m.locks != 0 || gp.m.mallocing != 0 || gp.m.preemptoff != "" {
		return nil
	}
	return gp.baton
}

// ---- What the driver calls.

func batonNewGroup() *Group { return &new(batonGroup).shared }

func batonNewProcess(group *Group) *Process {
	p := &batonProcess{group: group.baton()}
	p.timers.process = p
	p.timers.quiet = 1
	return &p.shared
}

func batonStart(process *Process, stream uint64, main func()) *Goroutine {
	p := process.baton()
	p.timers.stream = ^stream
	return &p.start(*(**funcval)(unsafe.Pointer(&main)), sys.GetCallerPC(), stream).shared
}

// start creates an adopted goroutine, parked.
func (p *batonProcess) start(fn *funcval, callerPC uintptr, stream uint64) *batonGoroutine {
	r := &batonGoroutine{process: p, stream: stream}
	r.shared.Process = &p.shared
	r.shared.Entry = startPCForTrace(fn.fn) // This looks through the wrapper of a go statement.
	caller := getg()
	systemstack(func() { r.gp = newproc1(fn, caller, callerPC, true, waitReasonCoroutine) })
	r.gp.baton = r
	p.live++
	return r
}

func batonResume(goroutine *Goroutine) {
	r := goroutine.baton()
	if raceenabled {
		raceacquireg(r.gp, unsafe.Pointer(&r.group().ToGoroutines))
	}
	r.driver = getg()
	batonSwitchTo(r.gp)
	r.driver = nil
}

func batonNextReady(group *Group) *Goroutine {
	g := group.baton()
	if g.ready.empty() {
		return nil
	}
	lock(&g.lock)
	gp := g.ready.pop()
	unlock(&g.lock)
	return &gp.baton.shared
}

func batonHasNews(group *Group) bool {
	g := group.baton()
	return !g.ready.empty() || g.firstTimer != nil
}

func batonRepresent(goroutine *Goroutine) { getg().batonDriverOf = goroutine.baton() }
func batonRepresented() *Goroutine        { return (*Goroutine)(unsafe.Pointer(getg().batonDriverOf)) }

func batonCallers(goroutine *Goroutine, pcs []uintptr) (n int) {
	gp := goroutine.baton().gp
	if gp == nil {
		return 0
	}
	systemstack(func() {
		// This status keeps the collector from moving the stack meanwhile.
		casgstatus(gp, _Gwaiting, _Gcopystack)
		n = gcallers(gp, 0, pcs)
		casgstatus(gp, _Gcopystack, _Gwaiting)
	})
	return n
}

// ---- Switching.

// batonSwitchTo parks the calling goroutine, and runs next, which must be parked.
func batonSwitchTo(next *g) {
	getg().batonNext.set(next)
	gopark(nil, nil, waitReasonCoroutine, traceBlockSync, 1)
}

// stop gives control back to the driver, and returns when the driver resumes r.
func (r *batonGoroutine) stop(why Stop) {
	r.shared.Stop = why
	batonRelease(r.gp)
	batonSwitchTo(r.driver)
}

// batonRelease lets a driver order itself after all that gp has done, if gp is adopted.
func batonRelease(gp *g) {
	if raceenabled && gp.baton != nil {
		racereleasemergeg(gp, unsafe.Pointer(&gp.baton.group().FromGoroutines))
	}
}

// batonParking is called as gp parks, before anything can wake it. It returns the goroutine that is
// to run in its place, or nil to leave that to Go's scheduler.
func batonParking(gp *g) (next *g) {
	if next := gp.batonNext.ptr(); next != nil {
		gp.batonNext = 0
		return next
	}
	r := gp.baton
	if r == nil || r.gp != gp || !batonWaitsForGoroutine(gp) && !r.waitsForAdoptedLock() {
		return nil // The driver simply waits too.
	}
	r.shared.Stop = StopBlocked
	r.blocked.Store(true)
	return r.driver
}

// batonWaitsForGoroutine reports whether gp waits for a channel, a Cond or a WaitGroup.
func batonWaitsForGoroutine(gp *g) bool {
	switch gp.waitreason {
	case waitReasonChanSend, waitReasonChanReceive, waitReasonSelect,
		waitReasonChanSendNilChan, waitReasonChanReceiveNilChan, waitReasonSelectNoCases,
		waitReasonSyncCondWait, waitReasonSyncWaitGroupWait:
		return true
	}
	return false
}

// batonHandOver runs next on this thread, and does not return. It creates no order that the race
// detector sees. It returns if next is nil, or has had to be left to Go's scheduler.
func batonHandOver(next *g) {
	if next == nil {
		return
	}
	if next.lockedm != 0 || getg().m.lockedg != 0 || sched.gcwaiting.Load() {
		ready(next, 0, true)
		return
	}
	trace := traceAcquire()
	casgstatus(next, _Gwaiting, _Grunnable)
	if trace.ok() {
		trace.GoUnpark(next, 0)
		traceRelease(trace)
	}
	execute(next, true)
}

// batonWaking is called as gp is woken. It returns true if gp is to stay parked, and has been
// reported to its driver. It may run without write barriers.
func batonWaking(gp *g) bool {
	var waker *batonGoroutine
	if running := getg().m.curg; running != nil {
		waker = running.baton
	}
	r := gp.baton
	if r == nil {
		if waker != nil && waker.gp != nil && batonWaitsForGoroutine(gp) && !isSystemGoroutine(gp, true) {
			waker.shared.WokeOutsider = true
			gcallers(waker.gp, 0, waker.shared.OutsiderStack[:])
		}
		return false
	}
	if !r.blocked.Load() {
		return false
	}
	r.blocked.Store(false)
	if waker == nil || waker.process.group != r.process.group {
		r.shared.WokenByOutsider = true
	}
	r.report()
	return true
}

// report adds r to the goroutines that NextReady returns.
func (r *batonGoroutine) report() {
	group := r.process.group
	lock(&group.lock)
	group.ready.pushBack(r.gp)
	unlock(&group.lock)
}

// batonExiting is called as gp exits, and returns what batonParking does.
func batonExiting(gp *g) (next *g) {
	gp.batonDriverOf = nil
	r := gp.baton
	if r == nil {
		return nil
	}
	gp.baton = nil
	r.gp = nil
	r.shared.Stop = StopExit
	if !r.killed {
		r.process.live--
	}
	if gp.lockedm != 0 {
		ready(r.driver, 0, true) // This thread exits with gp.
		return nil
	}
	return r.driver
}

// An iter.Pull runs on a second g, which is the same goroutine as far as a search is concerned.

func batonNewCoroutine(c *coro) {
	r := getg().baton
	if r == nil {
		return
	}
	p := r.process
	if last := len(p.pulls) - 1; last >= 0 && p.pulls[last].gp == 0 {
		p.pulls = p.pulls[:last] // That one has ended.
	}
	p.pulls = append(p.pulls, c)
}

// batonCheckCoroutine precedes a switch, which would crash the program if c has been killed.
func batonCheckCoroutine(c *coro) {
	if c.gp == 0 {
		panic(plainError("goroutines: an iter.Pull was used after the end of the Run that made it"))
	}
}

func batonLeaveCoroutine(gp *g) *batonGoroutine {
	r := gp.baton
	if r != nil {
		gp.baton = nil
	}
	return r
}

func batonEnterCoroutine(gp *g, r *batonGoroutine) {
	if r != nil {
		gp.baton = r
		r.gp = gp
	}
}

// batonDetach and batonAttach enclose the start of a garbage collection, in which the runtime
// starts goroutines and waits for a channel while it holds semaphores that the driver may need.

func batonDetach() *batonGoroutine {
	gp := getg()
	r := gp.baton
	gp.baton = nil
	return r
}

func batonAttach(r *batonGoroutine) { getg().baton = r }

// batonIsResumedElsewhere reports whether the stack of gp is to be marked, so that the report of a
// stall can find it. A goroutine's own stack has no mark, since programs parse that.
func batonIsResumedElsewhere(gp *g) bool {
	return gp.baton != nil && gp.baton.driver != nil && gp != getg().m.curg
}

// batonSees reports whether runtime.Stack, called by me, shows gp. An adopted goroutine sees only
// its own process, so that a check for leaked goroutines does not find the drivers.
func batonSees(me, gp *g) bool {
	if me.baton == nil || getg().m.throwing != throwTypeNone || panicking.Load() != 0 {
		return true
	}
	return gp.baton != nil && gp.baton.process == me.baton.process
}

// ---- Scheduling points.

// batonOrigins caches, by return address, the origin of the code there. An entry is the address
// times eight, plus the origin.
var batonOrigins [1 << 12]atomic.Uint64

// origin returns the kind of code that has called the function in which a hook was inserted. The
// hook must call origin directly, and must not be inlined.
//
//go:noinline
func (r *batonGoroutine) origin() Origin {
	if r.quiet > 0 {
		return OriginHidden
	}
	var pcs [8]uintptr
	var n int
	if framepointer_enabled && !getg().m.hasCgoOnStack() {
		n = fpTracebackPCs(unsafe.Pointer(getfp()), pcs[:])
	} else {
		n = callers(1, pcs[:])
	}
	// The first address is in the hook, and the second in the function that it was inserted in.
	for i := 1; i < n; i++ {
		origin := batonOriginAt(pcs[i], i == 1)
		if origin == OriginBaton && r.process.shared.Alone && batonStoppable() != nil {
			r.stop(StopBaton)
		}
		if origin != OriginWrapper {
			return origin
		}
	}
	return OriginUser
}

// batonOriginAt returns the origin of the innermost call at pc that is not a wrapper. There may be
// several calls because of inlining. It skips the innermost one if that has the hook.
func batonOriginAt(pc uintptr, hasHook bool) Origin {
	entry := &batonOrigins[(pc^pc>>12)%uintptr(len(batonOrigins))]
	if cached := entry.Load(); cached>>3 == uint64(pc) {
		return Origin(cached & 7)
	}
	origin := OriginWrapper
	if fn := findfunc(pc); fn.valid() {
		calls, call := newInlineUnwinder(fn, pc-1)
		if hasHook {
			call = calls.next(call)
		}
		for ; call.valid() && origin == OriginWrapper; call = calls.next(call) {
			file, _ := calls.fileLine(call)
			origin = batonHooks.Classify(calls.srcFunc(call).name(), file)
		}
	}
	entry.Store(uint64(pc)<<3 | uint64(origin))
	return origin
}

func (origin Origin) hasPoints() bool { return origin == OriginStandard || origin == OriginUser }

// beginOperation records an operation, whose objects are then added by touch.
func (r *batonGoroutine) beginOperation(op string) {
	r.shared.Op = op
	r.shared.Objects = r.shared.Objects[:0]
	batonRelease(r.gp) // Package sync turns releases off while it waits, so this cannot be left until then.
}

func (r *batonGoroutine) touch(object unsafe.Pointer) {
	if object != nil && !r.isOnStack(object) {
		r.shared.Objects = append(r.shared.Objects, noescape(object))
	}
}

// isOnStack reports whether object is a local variable, which no other goroutine can reach.
func (r *batonGoroutine) isOnStack(object unsafe.Pointer) bool {
	return r.gp != nil && r.gp.stack.lo <= uintptr(object) && uintptr(object) < r.gp.stack.hi
}

func (r *batonGoroutine) point(op string, object unsafe.Pointer) {
	if !r.isOnStack(object) {
		r.beginOperation(op)
		r.touch(object)
		r.stop(StopPoint)
	}
}

// blockingPoint is like point, but records even an operation that is no scheduling point.
func (r *batonGoroutine) blockingPoint(op string, object unsafe.Pointer, origin Origin) {
	if op == "Mutex.Lock" && r.isLockingRWMutex(object) {
		return
	}
	r.beginOperation(op)
	r.touch(object)
	if origin.hasPoints() {
		r.stop(StopPoint)
	}
}

// BatonPoint precedes an operation that never blocks.
//
//go:noinline
func BatonPoint(op string, object unsafe.Pointer) {
	if r := batonStoppable(); r != nil && r.origin().hasPoints() {
		r.point(op, object)
	}
}

// BatonBlockingPoint precedes an operation that may block.
//
//go:noinline
func BatonBlockingPoint(op string, object unsafe.Pointer) {
	if r := batonStoppable(); r != nil {
		r.blockingPoint(op, object, r.origin())
	}
}

// BatonUserPoint precedes an operation that is a scheduling point only in the user's code, such as an
// Unlock or an atomic one. In the standard library those would add many steps and few new orders,
// and its atomic operations reach a hook only under the race detector. The counters of go test -cover
// are left out too, so that no flag changes the steps.
//
//go:noinline
func BatonUserPoint(op string, object unsafe.Pointer) {
	isCoverage := firstmoduledata.covctrs <= uintptr(object) && uintptr(object) < firstmoduledata.ecovctrs
	if r := batonStoppable(); r != nil && !isCoverage && r.origin() == OriginUser {
		r.point(op, object)
	}
}

// BatonEnterOnce precedes a Once.Do by an adopted goroutine, and returns the argument for the
// BatonLeaveOnce that must follow it. A Once is mostly for setup that only a process's first run does,
// and that run must not differ from the others. So a Once inside another is no scheduling point, and
// the function of one in the standard library has none at all.
//
//go:noinline
func BatonEnterOnce(once unsafe.Pointer) (quiet int) {
	r := getg().baton
	origin := r.origin()
	if origin.hasPoints() && r.onces == 0 && batonStoppable() != nil {
		r.point("Once.Do", once)
	}
	if origin != OriginUser {
		quiet = 1
	}
	r.onces++
	r.quiet += quiet
	return quiet
}

// BatonLeaveOnce follows a Once.Do; see BatonEnterOnce.
func BatonLeaveOnce(quiet int) {
	r := getg().baton
	r.onces--
	r.quiet -= quiet
}

// BatonLockedContext follows the locking of a context's mutex, and reports whether BatonEndQuiet must
// follow the unlocking. A task that cancels the context would block its loop on that mutex, so a
// goroutine that runs beside tasks has no scheduling points while it holds it.
func BatonLockedContext() bool {
	r := batonStoppable()
	if r == nil || r.process.shared.Alone {
		return false
	}
	r.quiet++
	return true
}

// BatonEndQuiet gives the caller its scheduling points back.
func BatonEndQuiet() { getg().baton.quiet-- }

// BatonNameNext names the caller's next goroutine after fn, which is the value of a func.
func BatonNameNext(fn unsafe.Pointer) {
	if r := getg().baton; r != nil && fn != nil {
		r.nextEntry = (*funcval)(fn).fn
	}
}

// batonGo reports whether it has started fn as an adopted goroutine.
func batonGo(fn *funcval, callerPC uintptr) bool {
	r := getg().baton
	if r == nil || fn != nil && batonIsRuntimeFunction(fn) {
		return false
	}
	if fn == nil {
		batonFatal("go of nil func value") // Go reports this on the system stack, where nothing can stop.
		return false
	}
	child := r.startChild(fn, callerPC)
	if r.nextEntry != 0 {
		child.shared.Entry = r.nextEntry
		r.nextEntry = 0
	}
	child.report()
	if r.quiet == 0 && batonStoppable() != nil {
		r.stop(StopGo)
	}
	return true
}

func (r *batonGoroutine) startChild(fn *funcval, callerPC uintptr) *batonGoroutine {
	r.children++
	return r.process.start(fn, callerPC, batonMix(r.stream, r.children))
}

// BatonProcess returns the process of the calling goroutine, or nil if it is not adopted.
func BatonProcess() *Process {
	if r := getg().baton; r != nil {
		return &r.process.shared
	}
	return nil
}

// BatonGoIn starts the function of a context.AfterFunc in the process that registered it, whoever has
// canceled the context. It returns false if a go statement would do that.
func BatonGoIn(process *Process, fn func()) bool {
	if process == nil || process == BatonProcess() || fn == nil {
		return false
	}
	if !process.Stopped {
		child := process.baton().timers.startChild(*(**funcval)(unsafe.Pointer(&fn)), sys.GetCallerPC())
		child.shared.WokenByOutsider = true
		child.report()
	}
	return true
}

// batonIsRuntimeFunction reports whether a goroutine that runs fn works for the runtime, as the one
// for finalizers does. The first goroutine that needs such a one starts it.
func batonIsRuntimeFunction(fn *funcval) bool {
	return stringslite.HasPrefix(funcname(findfunc(fn.fn)), "runtime.")
}

//go:noinline
//go:yeswritebarrierrec
func batonGosched() bool {
	r := batonStoppable()
	if r == nil || r.quiet > 0 || r.origin() == OriginRuntime {
		return false
	}
	r.stop(StopYield)
	return true
}

func batonCurrent() *Goroutine { return (*Goroutine)(unsafe.Pointer(getg().baton)) }

func batonCall(fn func()) {
	r := getg().baton
	order := unsafe.Pointer(&r.shared.CallOrder)
	r.shared.Func = fn
	if raceenabled {
		racereleasemerge(order)
	}
	r.stop(StopCall)
	if raceenabled {
		raceacquire(order)
	}
	r.shared.Func = nil
}

// ---- Channels.

//go:noinline
func batonChannelPoint(op string, c *hchan, mayBlock bool) {
	r := batonStoppable()
	if r == nil {
		return
	}
	origin := r.origin()
	if mayBlock {
		r.blockingPoint(op, unsafe.Pointer(c), origin)
	} else if origin.hasPoints() {
		r.point("select", unsafe.Pointer(c))
	}
}

//go:noinline
func batonSelectPoint(cases []scase) {
	r := batonStoppable()
	if r == nil {
		return
	}
	origin := r.origin()
	r.beginOperation("select")
	for i := range cases {
		r.touch(unsafe.Pointer(cases[i].c))
	}
	if origin.hasPoints() {
		r.stop(StopPoint)
	}
}

// batonOrderCases replaces the random order in which a select tries its cases. If several are ready,
// the driver chooses among them. The first sends of the cases are send cases.
func batonOrderCases(cases []scase, sends int, order []uint16) {
	r := batonStoppable()
	if r == nil {
		return
	}
	// The compiler lists the receives backward. This puts them first and in source order, followed
	// by the sends, and moves the ready cases to the front.
	listed, ready := 0, 0
	for n := range cases {
		i := len(cases) - 1 - n
		if i < sends {
			i = sends - 1 - i
		}
		if cases[i].c == nil {
			continue
		}
		order[listed] = uint16(i)
		if batonIsReady(cases[i].c, i < sends) {
			order[ready], order[listed] = order[listed], order[ready]
			ready++
		}
		listed++
	}
	if ready < 2 {
		return
	}

	// The default moves on now and then, or a loop would wait forever for its second case.
	const selectsPerDefault = 8
	chosen := r.selects / selectsPerDefault
	r.selects++
	if r.quiet == 0 {
		r.shared.Number = int64(ready)
		r.stop(StopSelect)
		chosen += uint64(r.shared.Number)
	}
	chosen %= uint64(ready)
	order[0], order[chosen] = order[chosen], order[0]
}

func batonIsReady(c *hchan, toSend bool) bool {
	lock(&c.lock)
	ready := c.qcount > 0
	partner := c.sendq.first
	if toSend {
		ready = c.qcount < c.dataqsiz
		partner = c.recvq.first
	}
	for partner != nil && partner.isSelect && partner.g.selectDone.Load() != 0 {
		partner = partner.next // That select has been woken through another channel.
	}
	ready = ready || partner != nil || c.closed != 0
	unlock(&c.lock)
	return ready
}

// ---- Locks.

// These have the layouts and constants of the types in package sync.
type (
	batonMutex struct {
		state atomic.Int32
		sema  uint32
	}
	batonRWMutex struct {
		writers                batonMutex
		writerSema, readerSema uint32
		readers                atomic.Int32 // active or waiting, less batonMaxReaders if there is a writer
		awaitedReaders         atomic.Int32 // the active readers for which the writer is waiting
	}
	batonWaitGroup struct {
		state atomic.Uint64 // Its low bits count the waiters.
		sema  uint32
	}
)

const (
	batonMutexWoken  = 1 << 1 // a flag in a Mutex's state
	batonMutexWaiter = 1 << 3 // what each waiter adds to that state
	batonMaxReaders  = 1 << 30
)

// isLockingRWMutex reports whether mutex is the first field of the RWMutex that r is locking.
func (r *batonGoroutine) isLockingRWMutex(mutex unsafe.Pointer) bool {
	op := &r.shared
	return (op.Op == "RWMutex.Lock" || op.Op == "RWMutex.TryLock") && len(op.Objects) == 1 && op.Objects[0] == mutex
}

// waitsForAdoptedLock reports whether r is parking for a lock that a goroutine of its group has.
// Any other holder is running by itself, like a driver that fills a cache in package reflect.
func (r *batonGoroutine) waitsForAdoptedLock() bool {
	if !r.gp.waitreason.isMutexWait() || len(r.shared.Objects) != 1 {
		return false
	}
	address := r.shared.Objects[0]
	if r.gp.waiting.elem.uintptr()-uintptr(address) >= unsafe.Sizeof(batonRWMutex{}) {
		return false // This is one of the locks that have no hook, such as those in a sync.Map.
	}
	for _, held := range r.group().Locks {
		isOwnRequest := held.Holder == &r.shared && held.Mode == LockReadWanted
		if held.Address == address && !isOwnRequest {
			return true
		}
	}
	return false
}

func (r *batonGoroutine) addLock(address unsafe.Pointer, mode LockMode) {
	if !r.isOnStack(address) {
		group := r.group()
		group.Locks = append(group.Locks, Lock{Address: noescape(address), Holder: &r.shared, Mode: mode})
	}
}

// removeLock removes an entry with one of the two modes. It prefers r's own, but one goroutine may
// unlock what another has locked.
func (r *batonGoroutine) removeLock(address unsafe.Pointer, mode, otherMode LockMode) {
	locks := r.group().Locks
	found := -1
	for i, held := range locks {
		matches := held.Address == address && (held.Mode == mode || held.Mode == otherMode)
		if matches && (found < 0 || held.Holder == &r.shared) {
			found = i
		}
	}
	if found >= 0 {
		last := len(locks) - 1
		locks[found] = locks[last]
		locks[last] = Lock{}
		r.group().Locks = locks[:last]
	}
}

// BatonLocked follows an attempt to lock a Mutex, and returns whether that succeeded.
func BatonLocked(mutex unsafe.Pointer, locked bool) bool {
	r := batonStoppable()
	if r == nil || !locked {
		return locked
	}
	if r.isLockingRWMutex(mutex) {
		r.addLock(mutex, LockWrite)
	} else {
		r.addLock(mutex, LockMutex)
	}
	return true
}

// BatonWantsToRead precedes an RLock. A reader keeps writers out as soon as it has been woken, which
// is before it runs again.
func BatonWantsToRead(rw unsafe.Pointer) {
	if r := batonStoppable(); r != nil {
		r.addLock(rw, LockReadWanted)
	}
}

// BatonReads follows a successful RLock or TryRLock.
func BatonReads(rw unsafe.Pointer) {
	r := batonStoppable()
	if r == nil {
		return
	}
	locks := r.group().Locks
	for i := len(locks) - 1; i >= 0; i-- {
		if locks[i].Holder == &r.shared && locks[i].Mode == LockReadWanted {
			locks[i].Mode = LockRead
			return
		}
	}
	r.addLock(rw, LockRead)
}

// BatonUnlocking precedes the release of a lock.
func BatonUnlocking(address unsafe.Pointer, asReader bool) {
	r := batonStoppable()
	switch {
	case r == nil:
	case asReader:
		r.removeLock(address, LockRead, LockRead)
	default:
		r.removeLock(address, LockMutex, LockWrite)
	}
}

// ---- Time.

//go:linkname batonNanotime runtime.nanotime
func batonNanotime() int64 {
	if r := getg().baton; r != nil {
		return r.now()
	}
	return nanotime()
}

func batonSleep(nanoseconds int64) bool {
	r := batonStoppable()
	if r == nil {
		return false
	}
	r.shared.Number = nanoseconds
	r.stop(StopSleep)
	return true
}

func batonWait() bool {
	r := batonStoppable()
	if r == nil {
		return false
	}
	r.stop(StopWait)
	if raceenabled {
		raceacquire(unsafe.Pointer(&r.group().FromGoroutines))
	}
	return true
}

func batonNewTimer(t *timer, when, period int64, f func(arg any, seq uintptr, delay int64), arg any) bool {
	r := getg().baton
	if r == nil {
		return false
	}
	t.f = f
	t.arg = arg
	r.setTimer(t, when, period)
	return true
}

// setTimer makes t, which is not pending, one of the timers of r's process, and starts it.
func (r *batonGoroutine) setTimer(t *timer, when, period int64) {
	if t.baton == nil || t.baton.process != r.process {
		t.baton = &batonTimer{process: r.process, timer: t}
		t.baton.shared.Process = &r.process.shared
	}
	if r.process.shared.RecordStacks {
		stack := make([]uintptr, 32)
		t.baton.shared.Stack = stack[:callers(0, stack)]
	}
	t.baton.when = when
	t.baton.period = period
	t.baton.report()
}

// batonStopTimer reports in ok whether the timer was an adopted goroutine's, and has been stopped.
//
//go:noinline
func batonStopTimer(t *timer) (pending, ok bool) {
	if r := batonStoppable(); r != nil && r.origin().hasPoints() {
		r.point("Timer.Stop", batonTimerIdentity(t))
	}
	if t.baton == nil {
		return false, false
	}
	return t.baton.stop(), true
}

// batonResetTimer reports in ok whether it has reset the timer. A timer belongs to whoever set it
// last, so one that an adopted goroutine made becomes real if any other goroutine resets it.
//
//go:noinline
func batonResetTimer(t *timer, when, period int64) (pending, ok bool) {
	r := batonStoppable()
	if r == nil && t.baton == nil {
		return false, false
	}
	if r != nil && r.origin().hasPoints() {
		before := r.now()
		r.point("Timer.Reset", batonTimerIdentity(t))
		when += min(r.now()-before, maxWhen-when) // The duration counts from after the point.
	}
	if t.baton != nil {
		pending = t.baton.stop()
	} else {
		pending = t.stop()
	}
	if r != nil {
		r.setTimer(t, when, period)
	} else {
		t.baton = nil
		t.reset(when, period)
	}
	return pending, true
}

// batonTimerIdentity returns the object that an operation on t touches.
func batonTimerIdentity(t *timer) unsafe.Pointer {
	if t.isChan {
		return unsafe.Pointer(t.hchan())
	}
	return unsafe.Pointer(t)
}

// batonReceivingFromTimer precedes a receive from t's channel, and reports whether t is not real.
// A timer that is due fires now, since Go promises that its channel is ready.
func batonReceivingFromTimer(t *timer) bool {
	r := batonStoppable()
	bt := t.baton
	if bt == nil {
		if r != nil && t.when > 0 {
			BatonUnsupported("it waits for a timer that was set outside the search")
		}
		return false
	}
	if r == nil || bt.when == 0 || bt.process.shared.Stopped {
		return true
	}
	if bt.when <= r.now() {
		r.quiet++
		bt.fire()
		r.quiet--
	} else if bt.period > 0 {
		bt.report() // Receiving its last tick makes a ticker due again.
	}
	return true
}

func (t *batonTimer) stop() (pending bool) {
	pending = t.when != 0
	t.when = 0
	if t.timer.isChan && timerchandrain(t.timer.hchan()) {
		pending = true
	}
	t.report()
	return pending
}

func batonFire(timer *Timer) {
	t := timer.baton()
	getg().baton = &t.process.timers
	t.fire()
	getg().baton = nil
}

func (t *batonTimer) fire() {
	late := max(t.process.group.shared.Now-t.when, 0)
	t.when += t.period * (late/max(t.period, 1) + 1)
	if t.period == 0 {
		t.when = 0
	} else if t.when < 0 {
		t.when = maxWhen
	}
	if raceenabled {
		raceacquire(unsafe.Pointer(t.timer))
	}
	t.timer.f(t.timer.arg, 0, late)
	t.report()
}

// report adds t to the timers that NextTimer returns.
func (t *batonTimer) report() {
	group := t.process.group
	lock(&group.lock)
	if !t.queued && !t.process.shared.Stopped {
		t.queued = true
		if group.firstTimer == nil {
			group.firstTimer = t
		} else {
			group.lastTimer.next = t
		}
		group.lastTimer = t
	}
	unlock(&group.lock)
}

func batonNextTimer(group *Group) *Timer {
	g := group.baton()
	if g.firstTimer == nil {
		return nil
	}
	lock(&g.lock)
	t := g.firstTimer
	g.firstTimer = t.next
	t.next = nil
	t.queued = false
	unlock(&g.lock)

	t.shared.Due = t.when
	hasUnreceivedTick := t.period > 0 && t.timer.hchan().qcount > 0
	if hasUnreceivedTick || t.when == maxWhen {
		t.shared.Due = 0
	}
	return &t.shared
}

// ---- Randomness.

// batonMapSeed is the seed of every map, so that its layout is the same in every run and process.
//
//go:linkname batonMapSeed runtime.rand
//go:nosplit
func batonMapSeed() uint64 { return 0x243f6a8885a308d3 }

// batonMix combines two numbers into one that looks random.
func batonMix(a, b uint64) uint64 {
	x := a*0x9e3779b97f4a7c15 + b + 1
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	x = (x ^ x>>32) * 0xd6e8feb86659fd93
	return x ^ x>>32
}

// seed returns the seed of r's process. The driver draws it only when it is first needed, so that a
// run without randomness has no such step.
func (r *batonGoroutine) seed() uint64 {
	if !r.process.shared.HasSeed && batonStoppable() != nil {
		r.stop(StopSeed)
	}
	return r.process.shared.Seed
}

//go:linkname batonRandom
func batonRandom() uint64 {
	r := getg().baton
	switch {
	case r == nil:
		return rand()
	case r.quiet > 0:
		r.quietNumbers++
		return batonMix(^r.stream, r.quietNumbers)
	}
	r.numbers++
	return batonMix(batonMix(r.seed(), r.stream), r.numbers)
}

// batonCheapRandom is for the libraries that link to runtime.cheaprand.
//
//go:linkname batonCheapRandom runtime.cheaprand
func batonCheapRandom() uint32 {
	if getg().baton != nil {
		return uint32(batonRandom())
	}
	return cheaprand()
}

// BatonReadRandom fills b, and returns true, if the calling goroutine is adopted.
func BatonReadRandom(b []byte) bool {
	if getg().baton == nil {
		return false
	}
	var bits uint64
	for i := range b {
		if i%8 == 0 {
			bits = batonRandom()
		}
		b[i] = byte(bits >> (i % 8 * 8))
	}
	return true
}

// batonIterationOffset returns where the iteration over a map with so many entries begins.
//
//go:linkname batonIterationOffset
//go:noinline
func batonIterationOffset(entries uint64) uint64 {
	r := getg().baton
	if r == nil {
		return rand()
	}
	if entries < 2 || !r.origin().hasPoints() || r.seed() == 0 {
		return 0
	}
	r.iterations++
	return batonMix(batonMix(r.stream, r.seed()), r.iterations)
}

// ---- Failures.

func batonPanic(value any) {
	r := batonStoppable()
	if r == nil {
		return
	}
	stack := make([]byte, 32<<10)
	r.shared.Text = string(stack[:Stack(stack, false)])
	r.shared.Value = value
	r.stop(StopPanic)
}

//go:yeswritebarrierrec
func batonFatal(message string) {
	if r := batonStoppable(); r != nil {
		r.shared.Text = "fatal error: " + message
		r.stop(StopFatal)
	}
}

// BatonExit is called by os.Exit.
func BatonExit(code int) {
	if r := batonStoppable(); r != nil {
		var digits [20]byte
		status := string(itoa(digits[:], uint64(max(code, -code))))
		if code < 0 {
			status = "-" + status
		}
		r.shared.Text = "os.Exit was called with status " + status
		r.stop(StopFatal)
	}
}

// BatonUnsupported precedes something that a search cannot control, which reason describes.
func BatonUnsupported(reason string) {
	if r := batonStoppable(); r != nil {
		r.shared.Text = reason
		r.stop(StopUnsupported)
	}
}

// batonMaxStack is far below Go's own limit, which an endless recursion takes seconds to reach.
const batonMaxStack = 8 << 20 * goarch.PtrSize

// batonLimitStack is called before gp's stack grows to the given size. If that is too much for an
// adopted goroutine, it parks gp and does not return.
//
//go:yeswritebarrierrec
func batonLimitStack(gp *g, size uintptr) {
	r := gp.baton
	if r == nil || size <= min(batonMaxStack, maxstacksize) || r.gp != gp || !canPreemptM(gp.m) {
		return
	}
	r.shared.Text = "fatal error: stack overflow"
	r.shared.Stop = StopFatal
	batonRelease(gp)
	gp.batonNext.set(r.driver)
	gp.waitreason = waitReasonCoroutine
	park_m(gp)
}

// ---- Killing.

func batonKill(goroutine *Goroutine) []Lock {
	r := goroutine.baton()
	r.killed = true
	r.blocked.Store(false)
	r.process.live--
	if gp := r.gp; gp != nil {
		wasWaiting := r.shared.Stop == StopBlocked && len(r.shared.Objects) == 1
		reason := gp.waitreason
		wasWoken := gp.waiting == nil
		r.destroy(gp)
		if wasWaiting {
			r.withdraw(r.shared.Objects[0], reason, wasWoken)
		}
	}
	return r.takeLocks()
}

func batonKillPulls(process *Process) {
	p := process.baton()
	for _, c := range p.pulls {
		if gp := c.gp.ptr(); gp != nil {
			c.gp = 0
			r := &batonGoroutine{process: p, killed: true}
			r.destroy(gp)
		}
	}
	p.pulls = nil
}

// takeLocks removes r's entries from its group's locks, and returns those for the locks that it holds.
func (r *batonGoroutine) takeLocks() (held []Lock) {
	group := r.group()
	kept := group.Locks[:0]
	for _, entry := range group.Locks {
		if entry.Holder != &r.shared {
			kept = append(kept, entry)
		} else if entry.Mode != LockReadWanted {
			held = append(held, entry)
		}
	}
	group.Locks = kept
	return held
}

// withdraw removes r, which has been killed, from the count of waiters in a lock or a WaitGroup. If
// r had been woken, it takes the wake-up out of the semaphore, where a later waiter would find it.
func (r *batonGoroutine) withdraw(object unsafe.Pointer, reason waitReason, wasWoken bool) {
	takeWakeUp := func(sema *uint32) bool { return wasWoken && cansemacquire(sema) }
	switch reason {
	case waitReasonSyncWaitGroupWait:
		group := (*batonWaitGroup)(object)
		tookWakeUp := takeWakeUp(&group.sema)
		if !tookWakeUp {
			group.state.Add(-1)
		}

	case waitReasonSyncMutexLock:
		m := (*batonMutex)(object)
		tookWakeUp := takeWakeUp(&m.sema)
		switch {
		case !tookWakeUp:
			m.state.Add(-batonMutexWaiter)
		case m.state.Load() < batonMutexWaiter:
			m.state.Add(-batonMutexWoken)
		default: // The next waiter is woken in its place.
			m.state.Add(-batonMutexWaiter)
			semrelease(&m.sema)
		}

	case waitReasonSyncRWMutexRLock:
		rw := (*batonRWMutex)(object)
		tookWakeUp := takeWakeUp(&rw.readerSema)
		if tookWakeUp {
			r.addLock(object, LockRead)
		} else {
			rw.readers.Add(-1)
		}

	case waitReasonSyncRWMutexLock:
		// It lets in the readers that it has kept out, and then holds only the writers' mutex.
		rw := (*batonRWMutex)(object)
		takeWakeUp(&rw.writerSema)
		active := rw.awaitedReaders.Swap(0)
		all := rw.readers.Add(batonMaxReaders)
		for range all - active {
			semrelease(&rw.readerSema)
		}
		r.removeLock(object, LockWrite, LockWrite)
		r.addLock(object, LockMutex)
	}
}

// destroy takes gp out of everything that it waits for, and then has batonExitIfKilled end it.
// A waiter points into its goroutine's stack, so it must go first.
func (r *batonGoroutine) destroy(gp *g) {
	switch waiter := gp.waiting; {
	case waiter == nil:
	case gp.waitreason == waitReasonSyncCondWait:
		batonLeaveCond(waiter)
	case waiter.c.get() == nil:
		batonLeaveSemaphore(waiter)
	default:
		for ; waiter != nil; waiter = waiter.waitlink {
			batonLeaveChannel(waiter)
		}
	}
	gp.waiting = nil
	gp.activeStackChans = false
	gp.selectDone.Store(0)
	gp.coroarg = nil
	for p := gp._panic; p != nil; p = p.link {
		if !p.goexit {
			runningPanicDefers.Add(-1)
		}
	}

	if gp.lockedm != 0 && gp.lockedm.ptr().lockedInt != 0 {
		r.gp = nil
		return // It is inside a callback from C, which it cannot leave, so it stays parked.
	}
	gp.baton = r
	r.gp = gp
	batonRaceEnable(gp) // It may be inside package sync, which turns releases off while it waits.
	batonRelease(gp)
	batonResume(&r.shared)
}

// batonExitIfKilled is called just before gp runs. If gp has been killed, it does not return.
func batonExitIfKilled(gp *g) {
	if gp.baton == nil || !gp.baton.killed {
		return
	}
	if raceenabled {
		racectxend(gp.racectx)
	}
	trace := traceAcquire()
	if trace.ok() {
		trace.GoEnd()
		traceRelease(trace)
	}
	goexit0(gp)
}

func batonLeaveChannel(waiter *sudog) {
	c := waiter.c.get()
	lock(&c.lock)
	first := waiter
	for first.prev != nil {
		first = first.prev
	}
	if first == c.sendq.first {
		c.sendq.dequeueSudoG(waiter)
	} else if first == c.recvq.first {
		c.recvq.dequeueSudoG(waiter)
	}
	waiter.elem.set(nil)
	unlock(&c.lock)
}

func batonLeaveSemaphore(waiter *sudog) {
	address := (*uint32)(waiter.elem.get())
	root := semtable.rootFor(address)
	lock(&root.lock)
	first := root.treap
	for first.elem.uintptr() != waiter.elem.uintptr() {
		if waiter.elem.uintptr() < first.elem.uintptr() {
			first = first.prev
		} else {
			first = first.next
		}
	}
	if first == waiter {
		root.dequeue(address)
	} else {
		previous := first
		for previous.waitlink != waiter {
			previous = previous.waitlink
		}
		previous.waitlink = waiter.waitlink
		if first.waitlink == nil {
			first.waittail = nil
		} else if first.waittail == waiter {
			first.waittail = previous
		}
	}
	root.nwait.Add(-1)
	unlock(&root.lock)
}

// batonLeaveCond removes a waiter, unless it has been notified. A Cond wakes its waiters by
// consecutive tickets, so the earlier ones move up to close the gap.
func batonLeaveCond(waiter *sudog) {
	list := (*notifyList)(waiter.elem.get())
	lock(&list.lock)
	if !less(waiter.ticket, list.notify) {
		list.tail = nil
		for link := &list.head; *link != nil; {
			other := *link
			if other == waiter {
				*link = other.next
				continue
			}
			if less(other.ticket, waiter.ticket) {
				other.ticket++
			}
			list.tail = other
			link = &other.next
		}
		atomic.Store(&list.notify, list.notify+1)
	}
	unlock(&list.lock)
}
