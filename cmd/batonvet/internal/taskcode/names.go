package taskcode

import (
	"go/types"
	"strings"
)

const module = "github.com/baton/baton/"

// library has the packages whose exported functions are known from api.go.
var library = set("coro", "sched", "primitives", "timeout", "trace", "fuzz", "fuzz/simnet",
	"host/executor", "host/background", "host/keyed")

func set(names ...string) map[string]bool {
	has := make(map[string]bool, len(names))
	for _, name := range names {
		has[name] = true
	}
	return has
}

// PathOf returns the path of obj's package, with "baton/" for Baton's module.
func PathOf(obj types.Object) string {
	if obj.Pkg() == nil {
		return ""
	}
	if rest, ok := strings.CutPrefix(obj.Pkg().Path(), module); ok {
		return "baton/" + rest
	}
	return obj.Pkg().Path()
}

// InLibrary reports whether fn is part of Baton's API.
func InLibrary(fn *types.Func) bool {
	if fn == nil || !fn.Exported() {
		return false
	}
	rest, ok := strings.CutPrefix(PathOf(fn), "baton/")
	receiver := receiverOf(fn)
	return ok && library[rest] && (receiver == nil || receiver.Exported())
}

// Key names fn in the tables: "net/http.Client.Do", "baton/sched.Offload". A nil fn is "".
func Key(fn *types.Func) string {
	if fn == nil {
		return ""
	}
	if receiver := receiverOf(fn); receiver != nil {
		return PathOf(fn) + "." + receiver.Name() + "." + fn.Name()
	}
	return PathOf(fn) + "." + fn.Name()
}

// TypeKey is Key for a named type, or a pointer to one. Any other type is "".
func TypeKey(t types.Type) string {
	if name := nameOf(t); name != nil {
		return PathOf(name) + "." + name.Name()
	}
	return ""
}

// IsTask reports whether t is *sched.Task.
func IsTask(t types.Type) bool {
	_, pointer := types.Unalias(t).(*types.Pointer)
	return pointer && TypeKey(t) == "baton/sched.Task"
}

// IsError reports whether t is the type error.
func IsError(t types.Type) bool {
	return t != nil && types.Identical(t, types.Universe.Lookup("error").Type())
}

// LastResult returns the type of a function's last result, or nil.
func LastResult(sig *types.Signature) types.Type {
	if n := sig.Results().Len(); n > 0 {
		return sig.Results().At(n - 1).Type()
	}
	return nil
}

// YieldsErrors reports whether t is an iter.Seq2 whose second value is an error.
func YieldsErrors(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && TypeKey(named) == "iter.Seq2" && IsError(named.TypeArgs().At(1))
}

func receiverOf(fn *types.Func) *types.TypeName {
	if receiver := fn.Signature().Recv(); receiver != nil {
		return nameOf(receiver.Type())
	}
	return nil
}

func nameOf(t types.Type) *types.TypeName {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if named, ok := types.Unalias(t).(*types.Named); ok {
		return named.Obj()
	}
	return nil
}
