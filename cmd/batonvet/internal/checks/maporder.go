package checks

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

func (p pass) findMapOrder(cur inspector.Cursor) *hazard {
	loop, ok := cur.Node().(*ast.RangeStmt)
	if !ok || isBlank(loop.Key) && isBlank(loop.Value) { // then every order is the same
		return nil
	}
	table, isMap := p.underlying(loop.X).(*types.Map)
	if !isMap && p.calls(loop.X, "maps.All", "maps.Keys", "maps.Values") == nil {
		return nil
	}
	for u := range p.Doing(cur.Child(loop.Body), taskcode.Suspend|taskcode.Spawn) {
		if p.isForOneKey(u, loop) {
			continue
		}
		h := &hazard{at: span{loop.Pos(), loop.X.End()}, wording: wording{
			"a range over " + types.ExprString(loop.X),
			"reaches " + u.Name() + " in a new order in each run, which breaks replay",
			"range over the sorted keys",
		}}
		if isMap {
			h.fixes = p.sortKeys(cur, loop, table)
		}
		return h
	}
	return nil
}

// isForOneKey reports whether u is reached only when the loop's key equals something.
func (p pass) isForOneKey(u *taskcode.Use, loop *ast.RangeStmt) bool {
	key := p.VarOf(loop.Key)
	for outer := range u.Cursor.Enclosing((*ast.BlockStmt)(nil)) {
		if guard, ok := outer.Parent().Node().(*ast.IfStmt); ok && guard.Body == outer.Node() && !isBlank(loop.Key) {
			if test, ok := guard.Cond.(*ast.BinaryExpr); ok && test.Op == token.EQL && (p.VarOf(test.X) == key || p.VarOf(test.Y) == key) {
				return true
			}
		}
	}
	return false
}

func isBlank(e ast.Expr) bool {
	name, ok := e.(*ast.Ident)
	return e == nil || ok && name.Name == "_"
}

// sortKeys keeps the rule that an entry which is deleted before its turn is passed over.
func (p pass) sortKeys(cur inspector.Cursor, loop *ast.RangeStmt, table *types.Map) []analysis.SuggestedFix {
	basic, _ := table.Key().Underlying().(*types.Basic)
	if basic == nil || basic.Info()&(types.IsInteger|types.IsString) == 0 || loop.Tok != token.DEFINE || !p.isSetOnce(loop.X) {
		return nil
	}
	slicesName, slicesEdits := p.importing(cur, "slices")
	mapsName, mapsEdits := p.importing(cur, "maps")
	source, key, value := types.ExprString(loop.X), freshName(loop, "key"), "_"
	if !isBlank(loop.Key) {
		key = types.ExprString(loop.Key)
	}
	if !isBlank(loop.Value) {
		value = types.ExprString(loop.Value)
	}
	body := p.TypesInfo.Scopes[loop.Body]
	if slicesName == "" || mapsName == "" || body.Lookup(value) != nil || mentions(loop.X, key) || mentions(loop.X, value) {
		return nil
	}
	present := freshName(loop, "ok")
	head := fmt.Sprintf("_, %s := range %s.Sorted(%s.Keys(%s))", key, slicesName, mapsName, source)
	lookup := fmt.Sprintf("%s, %s := %s[%s]\nif !%[2]s {\ncontinue\n}", value, present, source, key)
	edits := append(mapsEdits, slicesEdits...)
	return fix("Range over the sorted keys", append(edits, replace(span{loop.Key.Pos(), loop.X.End()}, head), p.beginBlock(loop.Body, lookup))...)
}
