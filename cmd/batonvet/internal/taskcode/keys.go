package taskcode

import (
	"go/types"
	"strings"
)

const modulePrefix = "github.com/baton/baton/"

// apiPackages lists the packages of Baton whose exported functions are described in api.go.
var apiPackages = set(
	"coro", "sched", "primitives", "timeout", "trace", "fuzz", "fuzz/simnet",
	"host/executor", "host/background", "host/keyed",
)

func set(names ...string) map[string]bool {
	has := make(map[string]bool, len(names))
	for _, name := range names {
		has[name] = true
	}
	return has
}

// PathOf returns the import path of obj's package, with Baton's module path shortened to "baton".
func PathOf(obj types.Object) string {
	if obj.Pkg() == nil {
		return ""
	}
	if rest, ok := strings.CutPrefix(obj.Pkg().Path(), modulePrefix); ok {
		return "baton/" + rest
	}
	return obj.Pkg().Path()
}

// IsBatonAPI reports whether fn is part of Baton's exported API. It reports false for nil.
func IsBatonAPI(fn *types.Func) bool {
	if fn == nil || !fn.Exported() {
		return false
	}
	pkg, inBaton := strings.CutPrefix(PathOf(fn), "baton/")
	receiver := receiverTypeName(fn)
	return inBaton && apiPackages[pkg] && (receiver == nil || receiver.Exported())
}

// Key returns the name by which batonvet's tables know fn, such as "net/http.Client.Do" or
// "baton/sched.Offload". It returns "" for nil.
func Key(fn *types.Func) string {
	if fn == nil {
		return ""
	}
	if receiver := receiverTypeName(fn); receiver != nil {
		return PathOf(fn) + "." + receiver.Name() + "." + fn.Name()
	}
	return PathOf(fn) + "." + fn.Name()
}

// TypeKey is like [Key] for a named type or a pointer to one. It returns "" for any other type.
func TypeKey(t types.Type) string {
	if name := typeName(t); name != nil {
		return PathOf(name) + "." + name.Name()
	}
	return ""
}

// receiverTypeName returns the name of fn's receiver type, or nil if fn is not a method.
func receiverTypeName(fn *types.Func) *types.TypeName {
	if receiver := fn.Signature().Recv(); receiver != nil {
		return typeName(receiver.Type())
	}
	return nil
}

// typeName returns the name of t, or of the type that t points to. It returns nil if there is none.
func typeName(t types.Type) *types.TypeName {
	if pointer, ok := types.Unalias(t).(*types.Pointer); ok {
		t = pointer.Elem()
	}
	if named, ok := types.Unalias(t).(*types.Named); ok {
		return named.Obj()
	}
	return nil
}
