package taskcode

import (
	"go/types"
	"slices"
)

// IsTask reports whether t is *sched.Task.
func IsTask(t types.Type) bool {
	_, isPointer := types.Unalias(t).(*types.Pointer)
	return isPointer && TypeKey(t) == "baton/sched.Task"
}

// IsError reports whether t is the predeclared type error.
func IsError(t types.Type) bool {
	return t != nil && types.Identical(t, types.Universe.Lookup("error").Type())
}

// IsIterator reports whether t is an iter.Seq or an iter.Seq2.
func IsIterator(t types.Type) bool {
	key := TypeKey(t)
	return key == "iter.Seq" || key == "iter.Seq2"
}

// YieldsErrors reports whether t is an iter.Seq2 whose second value is an error.
func YieldsErrors(t types.Type) bool {
	named, ok := types.Unalias(t).(*types.Named)
	return ok && TypeKey(named) == "iter.Seq2" && IsError(named.TypeArgs().At(1))
}

// LastResult returns the type of a function's last result, or nil if it has no results.
func LastResult(sig *types.Signature) types.Type {
	if n := sig.Results().Len(); n > 0 {
		return sig.Results().At(n - 1).Type()
	}
	return nil
}

func takesTask(sig *types.Signature) bool {
	for param := range sig.Params().Variables() {
		if IsTask(param.Type()) {
			return true
		}
	}
	return false
}

// receiverAndParams returns a function's receiver, if it has one, followed by its parameters.
func receiverAndParams(sig *types.Signature) []*types.Var {
	var vars []*types.Var
	if sig.Recv() != nil {
		vars = append(vars, sig.Recv())
	}
	return slices.AppendSeq(vars, sig.Params().Variables())
}
