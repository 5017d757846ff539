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

func isBlank(e ast.Expr) bool {
	name, ok := e.(*ast.Ident)
	return e == nil || ok && name.Name == "_"
}

// sortKeys keeps the rule that an entry which is deleted before its turn is passed over.
func (p pass) sortKeys(cur inspector.Cursor, loop *ast.RangeStmt, table *types.Map) []analysis.SuggestedFix {
	basic, _ := table.Key().Underlying().(*types.Basic)
	if basic == nil || basic.Info()&(types.IsInteger|types.IsString) == 0 || loop.Tok != token.DEFINE || !isPath(loop.X) {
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
	return fix("Range over the sorted keys", append(edits, replace(span{loop.Key.Pos(), loop.X.End()}, head), beginBlock(loop.Body, lookup))...)
}
