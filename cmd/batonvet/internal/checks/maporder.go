package checks

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"slices"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// findMapOrder returns a hazard if cur is a range over a map whose body suspends or spawns, so that
// the map's random order affects the schedule.
func (c *checker) findMapOrder(cur inspector.Cursor) *hazard {
	loop, ok := cur.Node().(*ast.RangeStmt)
	if !ok {
		return nil
	}
	if isBlank(loop.Key) && isBlank(loop.Value) {
		return nil // The body cannot observe the order.
	}
	mapType, isMap := c.underlyingType(loop.X).(*types.Map)
	if !isMap && c.code.CallOf(loop.X, "maps.All", "maps.Keys", "maps.Values") == nil {
		return nil
	}
	for u := range c.code.UsesThatDo(cur.Child(loop.Body), taskcode.Suspend|taskcode.Spawn) {
		if c.runsForOneKey(u, loop) {
			continue
		}
		h := newHazard(span{loop.Pos(), loop.X.End()},
			"a range over "+types.ExprString(loop.X),
			"reaches "+u.Name()+" in a new order in each run, which breaks replay",
			"range over the sorted keys")
		if isMap {
			h.fixes = c.fixWithSortedKeys(loop, mapType)
		}
		return h
	}
	return nil
}

// runsForOneKey reports whether u is in the body of an "if key == x", where key is the loop's key.
func (c *checker) runsForOneKey(u *taskcode.Use, loop *ast.RangeStmt) bool {
	if isBlank(loop.Key) {
		return false
	}
	key := c.values.VarOf(loop.Key)
	for block := range u.Cursor.Enclosing((*ast.BlockStmt)(nil)) {
		ifStmt, ok := block.Parent().Node().(*ast.IfStmt)
		if !ok || ifStmt.Body != block.Node() {
			continue
		}
		cond, ok := ifStmt.Cond.(*ast.BinaryExpr)
		if !ok || cond.Op != token.EQL {
			continue
		}
		if c.values.VarOf(cond.X) == key || c.values.VarOf(cond.Y) == key {
			return true
		}
	}
	return false
}

// isBlank reports whether a range variable is missing or is the blank identifier.
func isBlank(e ast.Expr) bool {
	if e == nil {
		return true
	}
	name, ok := e.(*ast.Ident)
	return ok && name.Name == "_"
}

// fixWithSortedKeys makes the loop range over the map's sorted keys. The new loop looks up each key
// again so that, like the original, it skips an entry that has been deleted in the meantime.
func (c *checker) fixWithSortedKeys(loop *ast.RangeStmt, mapType *types.Map) []analysis.SuggestedFix {
	if !isIntegerOrString(mapType.Key()) || loop.Tok != token.DEFINE || !c.neverChanges(loop.X) {
		return nil
	}
	slicesName, importSlices := c.ensureImport(loop.Pos(), "slices")
	mapsName, importMaps := c.ensureImport(loop.Pos(), "maps")
	if slicesName == "" || mapsName == "" {
		return nil
	}

	key := unusedName(loop, "key")
	if !isBlank(loop.Key) {
		key = types.ExprString(loop.Key)
	}
	value := "_"
	if !isBlank(loop.Value) {
		value = types.ExprString(loop.Value)
	}
	bodyRedeclaresValue := c.info.Scopes[loop.Body].Lookup(value) != nil
	shadowsMap := containsName(loop.X, key) || containsName(loop.X, value)
	if bodyRedeclaresValue || shadowsMap {
		return nil
	}

	mapExpr := types.ExprString(loop.X)
	present := unusedName(loop, "ok")
	header := fmt.Sprintf("_, %s := range %s.Sorted(%s.Keys(%s))", key, slicesName, mapsName, mapExpr)
	lookup := fmt.Sprintf("%s, %s := %s[%s]\nif !%s {\ncontinue\n}", value, present, mapExpr, key, present)
	edits := slices.Concat(importMaps, importSlices)
	edits = append(edits, replace(span{loop.Key.Pos(), loop.X.End()}, header), c.prependToBlock(loop.Body, lookup))
	return suggest("Range over the sorted keys", edits...)
}

func isIntegerOrString(t types.Type) bool {
	basic, ok := t.Underlying().(*types.Basic)
	return ok && basic.Info()&(types.IsInteger|types.IsString) != 0
}

// neverChanges reports whether e is a variable, or a chain of fields, that keeps its value once it
// has been initialized. The fixed loop evaluates e in every iteration, unlike the original.
func (c *checker) neverChanges(e ast.Expr) bool {
	if field, ok := e.(*ast.SelectorExpr); ok && !c.neverChanges(field.X) {
		return false
	}
	v := c.values.VarOf(e)
	if v == nil {
		return false
	}
	values := c.values.Assigned(v)
	switch {
	case len(values) == 0:
		return true
	case len(values) > 1 || values[0] == nil:
		return false
	case v.Kind() == types.LocalVar:
		return true
	case v.Kind() == types.ParamVar:
		return false // The assignment replaces the argument.
	}
	// For a field or a global, only a literal or a make looks like an initialization.
	_, isLiteral := values[0].(*ast.CompositeLit)
	return isLiteral || c.code.CallsBuiltin(values[0], "make")
}
