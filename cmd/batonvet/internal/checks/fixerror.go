package checks

import (
	"go/ast"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// returnDropped makes the statement that is the call at cur return the last of its results.
func (p pass) returnDropped(u *taskcode.Use, cur inspector.Cursor, results int) []analysis.SuggestedFix {
	// After a Cancel, the error of a wait is expected.
	canceled := slices.ContainsFunc(u.In.Inner, func(earlier *taskcode.Use) bool {
		return earlier.Node().Pos() < u.Call.Pos() && taskcode.InLibrary(earlier.Callee) && earlier.Callee.Name() == "Cancel"
	})
	check := p.errorCheck(u.In, cur)
	if check == "" || canceled || hasBareLiteral(cur) {
		return nil
	}
	return fix("Return the error", insert(cur.Node().Pos(), "if "+strings.Repeat("_, ", results-1)+"err := "), insert(cur.Node().End(), check))
}

// errorCheck returns the rest of an if statement that begins with the expression at cur
// and returns err, or "" if that would not do.
func (p pass) errorCheck(f *taskcode.Func, cur inspector.Cursor) string {
	leave := p.returnStatement(f, cur.Node().Pos(), "err")
	if leave == "" || cur.ParentEdgeKind() != edge.ExprStmt_X || p.UnderErrorTest(cur) { // the first error would be lost
		return ""
	}
	if kind := cur.Parent().ParentEdgeKind(); kind != edge.BlockStmt_List && kind != edge.CaseClause_Body && kind != edge.CommClause_Body {
		return ""
	}
	return "; err != nil {\n" + leave + "\n}"
}

// hasBareLiteral reports whether the call at cur has a composite literal outside its
// arguments, which in the head of an if would be taken for the body.
func hasBareLiteral(cur inspector.Cursor) bool {
	for literal := range cur.Preorder((*ast.CompositeLit)(nil)) {
		if call, ok := cur.Node().(*ast.CallExpr); ok && literal.Node().Pos() < call.Lparen {
			return true
		}
	}
	return false
}

// sleepInstead replaces the wait at cur by the task's Sleep for d.
func (p pass) sleepInstead(f *taskcode.Func, cur inspector.Cursor, d ast.Expr) []analysis.SuggestedFix {
	wait := cur.Node()
	task, check := p.taskAt(f.Host(), wait.Pos()), p.errorCheck(f, cur)
	if task == "" || check == "" {
		return nil
	}
	return fix("Use "+task+".Sleep",
		replace(span{wait.Pos(), d.Pos()}, "if err := "+task+".Sleep("), replace(span{d.End(), wait.End()}, ")"+check))
}

// takeError gives a loop over a sequence its second variable, and returns that.
func (p pass) takeError(f *taskcode.Func, loop *ast.RangeStmt) []analysis.SuggestedFix {
	name := freshName(loop.Body, "err")
	leave := p.returnStatement(f, loop.Body.Lbrace, name)
	if leave == "" || loop.Key != nil && (loop.Tok != token.DEFINE || mentions(loop.Key, name)) {
		return nil
	}
	variable := insert(loop.Range, "_, "+name+" := ")
	if loop.Key != nil {
		variable = insert(loop.Key.End(), ", "+name)
	}
	return fix("Return the error", variable, p.beginBlock(loop.Body, "if "+name+" != nil {\n"+leave+"\n}"))
}

// What a function must still do, so that it cannot just return.
var releases = regexp.MustCompile(`^(R?Unlock|ReleaseN?|Close|Done|Stop)$`)

// returnStatement returns one with which f gives up at pos with an error, or "" if it cannot.
func (p pass) returnStatement(f *taskcode.Func, pos token.Pos, err string) string {
	if !taskcode.IsError(taskcode.LastResult(f.Signature)) || slices.ContainsFunc(f.Inner, func(u *taskcode.Use) bool {
		return u.Node().Pos() > pos && u.Callee != nil && releases.MatchString(u.Callee.Name()) && u.Cursor.Parent().ParentEdgeKind() != edge.DeferStmt_Call
	}) {
		return ""
	}
	var values []string
	for _, field := range f.Type.Results.List {
		for range max(1, len(field.Names)) {
			value := p.zeroOf(field.Type)
			if result := f.Signature.Results().At(len(values)); result.Name() != err && p.visible(result, pos) {
				value = result.Name()
			} else if strings.ContainsAny(value, "{(") && !p.meansTheSame(field.Type, pos) {
				return ""
			}
			values = append(values, value)
		}
	}
	values[len(values)-1] = err
	return "return " + strings.Join(values, ", ")
}

// meansTheSame reports whether no name in a type is shadowed at pos.
func (p pass) meansTheSame(typeExpr ast.Expr, pos token.Pos) bool {
	for n := range ast.Preorder(typeExpr) {
		name, _ := n.(*ast.Ident)
		if obj := p.TypesInfo.Uses[name]; obj != nil && obj.Pkg() == p.Pkg && !p.visible(obj, pos) {
			return false
		}
	}
	return true
}

func (p pass) zeroOf(typeExpr ast.Expr) string {
	if _, generic := p.TypesInfo.TypeOf(typeExpr).(*types.TypeParam); generic {
		return "*new(" + types.ExprString(typeExpr) + ")"
	}
	switch t := p.underlying(typeExpr).(type) {
	case *types.Struct, *types.Array:
		return types.ExprString(typeExpr) + "{}"
	case *types.Basic:
		switch {
		case t.Info()&types.IsString != 0:
			return `""`
		case t.Info()&types.IsBoolean != 0:
			return "false"
		case t.Info()&types.IsNumeric != 0:
			return "0"
		}
	}
	return "nil"
}
