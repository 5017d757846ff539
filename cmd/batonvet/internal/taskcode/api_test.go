package taskcode

import (
	"go/types"
	"maps"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

// api returns the library's exported functions, methods and fields, by their keys.
func api(t *testing.T) map[string]types.Object {
	var paths []string
	for name := range library {
		paths = append(paths, module+name)
	}
	pkgs, err := packages.Load(&packages.Config{Mode: packages.NeedTypes, Dir: "../../testdata"}, paths...)
	if err != nil || packages.PrintErrors(pkgs) > 0 {
		t.Fatal("the library does not load:", err)
	}
	objects := map[string]types.Object{}
	for _, pkg := range pkgs {
		for _, name := range pkg.Types.Scope().Names() {
			obj := pkg.Types.Scope().Lookup(name)
			key := PathOf(obj) + "." + name
			objects[key] = obj
			if named, ok := obj.Type().(*types.Named); ok && named.Obj() == obj && obj.Exported() {
				for _, member := range membersOf(named) {
					objects[key+"."+member.Name()] = member
				}
			}
		}
	}
	maps.DeleteFunc(objects, func(_ string, obj types.Object) bool { return !obj.Exported() })
	return objects
}

func membersOf(named *types.Named) (members []types.Object) {
	for method := range named.Methods() {
		members = append(members, method)
	}
	switch t := named.Underlying().(type) {
	case *types.Interface:
		for method := range t.ExplicitMethods() {
			members = append(members, method)
		}
	case *types.Struct:
		for field := range t.Fields() {
			members = append(members, field)
		}
	}
	return members
}

func TestTheTablesNameWhatTheLibraryHas(t *testing.T) {
	objects := api(t)
	keys := slices.Concat(slices.Collect(maps.Keys(notCheckpoints)), slices.Collect(maps.Keys(spawners)),
		slices.Collect(maps.Keys(streamTypes)), slices.Collect(maps.Keys(knownRoles)))
	for _, key := range keys {
		if strings.HasPrefix(key, "baton/") && objects[key] == nil {
			t.Errorf("the library has no %s", key)
		}
	}
}

// A new function that takes a task and gives an error is taken for a checkpoint. If it is
// one, add it here, and otherwise to notCheckpoints.
const checkpoints = `
fuzz/simnet.Disk.List fuzz/simnet.Disk.OpenFile fuzz/simnet.Disk.Remove fuzz/simnet.Disk.Rename fuzz/simnet.Disk.SyncDir
fuzz/simnet.File.Sync fuzz/simnet.File.Truncate fuzz/simnet.Host.Wait fuzz/simnet.Listener.Accept
fuzz/simnet.Network.Dial fuzz/simnet.Network.Listen fuzz/simnet.Network.ListenPacket
fuzz/simnet.PacketConn.ReadFrom fuzz/simnet.PacketConn.WriteTo fuzz/simnet.World.Chaos
host/background.Table.Wait host/executor.Port.Shutdown host/executor.Port.Submit host/executor.Port.WaitIdle
primitives.Event.Wait primitives.Future.Await primitives.Mutex.Lock primitives.Mutex.With
primitives.Queue.All primitives.Queue.Get primitives.Queue.Put primitives.Receive primitives.Select
primitives.Semaphore.Acquire primitives.Semaphore.AcquireN primitives.Semaphore.With primitives.Semaphore.WithN primitives.Send
sched.Await sched.AwaitAll sched.Completions sched.Handle.Await sched.Handle.Close sched.Handle.Wait sched.Idle sched.Map
sched.Offload sched.Race sched.Task.Checkpoint sched.Task.Park sched.Task.Scope sched.Task.Sleep sched.Task.Yield sched.WaitList.Wait
timeout.At timeout.Await timeout.AwaitOrCancel timeout.Debouncer.Wait timeout.Do timeout.Retry timeout.Tick timeout.Value`

func TestTheRuleFindsTheLibrarysCheckpoints(t *testing.T) {
	var found []string
	for key, obj := range api(t) {
		if fn, ok := obj.(*types.Func); ok && knownSummary(fn).Acts&Suspend != 0 {
			found = append(found, strings.TrimPrefix(key, "baton/"))
		}
	}
	if slices.Sort(found); !slices.Equal(found, strings.Fields(checkpoints)) {
		t.Errorf("these are taken for checkpoints:\n%s", strings.Join(found, "\n"))
	}
}
