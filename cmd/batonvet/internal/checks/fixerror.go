package checks

import (
	"go/ast"
	"go/token"
	"go/types"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/edge"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// returnError makes the statement that is the expression at cur return the last of its results.
func (p pass) returnError(f *taskcode.Func, cur inspector.Cursor, results int, message string) []analysis.SuggestedFix {
	leave := p.returnStatement(f, "err")
	if leave == "" || cur.ParentEdgeKind() != edge.ExprStmt_X {
		return nil
	}
	if kind := cur.Parent().ParentEdgeKind(); kind != edge.BlockStmt_List && kind != edge.CaseClause_Body && kind != edge.CommClause_Body {
		return nil
	}
	statement := cur.Parent().Node()
	if hasBareLiteral(cur) {
		return nil
	}
	return fix(message,
		insert(statement.Pos(), "if "+strings.Repeat("_, ", results-1)+"err := "),
		insert(statement.End(), "; err != nil {\n"+leave+"\n}"))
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
	task := p.taskAt(f.Host(), wait.Pos())
	fixes := p.returnError(f, cur, 1, "Use "+task+".Sleep")
	if task == "" || fixes == nil {
		return nil
	}
	edits := fixes[0].TextEdits
	edits[0] = replace(span{wait.Pos(), d.Pos()}, string(edits[0].NewText)+task+".Sleep(")
	return fixes
}

// takeError gives a loop over a sequence its second variable, and returns that.
func (p pass) takeError(f *taskcode.Func, loop *ast.RangeStmt) []analysis.SuggestedFix {
	name := freshName(loop.Body, "err")
	leave := p.returnStatement(f, name)
	if leave == "" || loop.Key != nil && (loop.Tok != token.DEFINE || mentions(loop.Key, name)) {
		return nil
	}
	variable := insert(loop.Range, "_, "+name+" := ")
	if loop.Key != nil {
		variable = insert(loop.Key.End(), ", "+name)
	}
	return fix("Return the error", variable, beginBlock(loop.Body, "if "+name+" != nil {\n"+leave+"\n}"))
}

// returnStatement returns one with which f gives up with an error, or "" if it cannot.
func (p pass) returnStatement(f *taskcode.Func, err string) string {
	if !taskcode.IsError(taskcode.LastResult(f.Signature)) {
		return ""
	}
	var values []string
	for _, field := range f.Type.Results.List {
		for range max(1, len(field.Names)) {
			values = append(values, p.zeroOf(field.Type))
		}
	}
	values[len(values)-1] = err
	return "return " + strings.Join(values, ", ")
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
