package taskcode

import (
	"go/types"
	"maps"
	"slices"
	"strings"
	"testing"

	"golang.org/x/tools/go/packages"
)

// loadAPI returns Baton's exported functions, types, methods and fields, by their keys.
func loadAPI(t *testing.T) map[string]types.Object {
	var paths []string
	for name := range apiPackages {
		paths = append(paths, modulePrefix+name)
	}
	config := &packages.Config{Mode: packages.NeedTypes, Dir: "../../testdata"}
	pkgs, err := packages.Load(config, paths...)
	if err != nil {
		t.Fatal("loading Baton:", err)
	}
	if count := packages.PrintErrors(pkgs); count > 0 {
		t.Fatalf("loading Baton: %d errors", count)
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

// membersOf returns the methods and fields of a named type.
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

func TestTablesNameOnlyExistingAPI(t *testing.T) {
	api := loadAPI(t)
	keys := slices.Concat(
		slices.Sorted(maps.Keys(notCheckpoints)),
		slices.Sorted(maps.Keys(spawners)),
		slices.Sorted(maps.Keys(streamTypes)),
		slices.Sorted(maps.Keys(knownRoles)),
	)
	for _, key := range keys {
		if strings.HasPrefix(key, "baton/") && api[key] == nil {
			t.Errorf("Baton's API has no %s", key)
		}
	}
}

// wantCheckpoints lists Baton's checkpoints in sorted order. batonvet assumes that a new function
// is a checkpoint if it takes a task and returns an error. If it is one, add it here. If it is not,
// add it to notCheckpoints.
var wantCheckpoints = []string{
	"fuzz/simnet.Disk.List",
	"fuzz/simnet.Disk.OpenFile",
	"fuzz/simnet.Disk.Remove",
	"fuzz/simnet.Disk.Rename",
	"fuzz/simnet.Disk.SyncDir",
	"fuzz/simnet.File.Sync",
	"fuzz/simnet.File.Truncate",
	"fuzz/simnet.Host.Wait",
	"fuzz/simnet.Listener.Accept",
	"fuzz/simnet.Network.Dial",
	"fuzz/simnet.Network.Listen",
	"fuzz/simnet.Network.ListenPacket",
	"fuzz/simnet.PacketConn.ReadFrom",
	"fuzz/simnet.PacketConn.WriteTo",
	"fuzz/simnet.World.Chaos",
	"host/background.Table.Wait",
	"host/executor.Port.Shutdown",
	"host/executor.Port.Submit",
	"host/executor.Port.WaitIdle",
	"primitives.Event.Wait",
	"primitives.Future.Await",
	"primitives.Mutex.Lock",
	"primitives.Mutex.With",
	"primitives.Queue.All",
	"primitives.Queue.Get",
	"primitives.Queue.Put",
	"primitives.Receive",
	"primitives.Select",
	"primitives.Semaphore.Acquire",
	"primitives.Semaphore.AcquireN",
	"primitives.Semaphore.With",
	"primitives.Semaphore.WithN",
	"primitives.Send",
	"sched.Await",
	"sched.AwaitAll",
	"sched.Completions",
	"sched.Handle.Await",
	"sched.Handle.Close",
	"sched.Handle.Wait",
	"sched.Idle",
	"sched.Map",
	"sched.Offload",
	"sched.Race",
	"sched.Task.Checkpoint",
	"sched.Task.Park",
	"sched.Task.Scope",
	"sched.Task.Sleep",
	"sched.Task.Yield",
	"sched.WaitList.Wait",
	"timeout.At",
	"timeout.Await",
	"timeout.AwaitOrCancel",
	"timeout.Debouncer.Wait",
	"timeout.Do",
	"timeout.Retry",
	"timeout.Tick",
	"timeout.Value",
}

func TestKnownSummaryFindsEveryCheckpoint(t *testing.T) {
	var found []string
	for key, obj := range loadAPI(t) {
		if fn, ok := obj.(*types.Func); ok && knownSummary(fn).Actions.Has(Suspend) {
			found = append(found, strings.TrimPrefix(key, "baton/"))
		}
	}
	slices.Sort(found)
	if !slices.Equal(found, wantCheckpoints) {
		t.Errorf("batonvet treats these as checkpoints:\n%s", strings.Join(found, "\n"))
	}
}
