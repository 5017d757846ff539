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

// This file has the fixes that make a function return a checkpoint's error.

// fixDroppedError turns the call u, which is a statement, into "if err := call; err != nil { ...
// }". The cursor points to the call, and results is the number of its results.
func (c *checker) fixDroppedError(u *taskcode.Use, call inspector.Cursor, results int) []analysis.SuggestedFix {
	suffix := c.errorCheckSuffix(u.Enclosing, call)
	if suffix == "" || followsCancel(u) || calleeHasCompositeLit(call) {
		return nil
	}
	prefix := "if " + strings.Repeat("_, ", results-1) + "err := "
	return suggest("Return the error", insert(call.Node().Pos(), prefix), insert(call.Node().End(), suffix))
}

// followsCancel reports whether the function around u calls Cancel before u. The error of a wait is
// then expected, and should probably not be returned.
func followsCancel(u *taskcode.Use) bool {
	return slices.ContainsFunc(u.Enclosing.Uses, func(other *taskcode.Use) bool {
		isCancel := taskcode.IsBatonAPI(other.Callee) && other.Callee.Name() == "Cancel"
		return isCancel && other.Node().Pos() < u.Call.Pos()
	})
}

// calleeHasCompositeLit reports whether the call at cur has a composite literal before its
// arguments. In the header of an if statement, the literal's brace would be parsed as the body.
func calleeHasCompositeLit(cur inspector.Cursor) bool {
	call, ok := cur.Node().(*ast.CallExpr)
	if !ok {
		return false
	}
	for literal := range cur.Preorder((*ast.CompositeLit)(nil)) {
		if literal.Node().Pos() < call.Lparen {
			return true
		}
	}
	return false
}

// fixWithSleep replaces the wait at cur with a call of Task.Sleep for the given duration.
func (c *checker) fixWithSleep(f *taskcode.Func, cur inspector.Cursor, duration ast.Expr) []analysis.SuggestedFix {
	wait := cur.Node()
	task := c.taskNameAt(f.Owner(), wait.Pos())
	suffix := c.errorCheckSuffix(f, cur)
	if task == "" || suffix == "" {
		return nil
	}
	return suggest("Use "+task+".Sleep",
		replace(span{wait.Pos(), duration.Pos()}, "if err := "+task+".Sleep("),
		replace(span{duration.End(), wait.End()}, ")"+suffix),
	)
}

// fixDroppedRangeError adds the error variable to a range over an iterator, and returns that error.
func (c *checker) fixDroppedRangeError(f *taskcode.Func, loop *ast.RangeStmt) []analysis.SuggestedFix {
	errName := unusedName(loop.Body, "err")
	returnStmt := c.returnErrorStmt(f, loop.Body.Lbrace, errName)
	if returnStmt == "" {
		return nil
	}
	var declare analysis.TextEdit
	switch {
	case loop.Key == nil:
		declare = insert(loop.Range, "_, "+errName+" := ")
	case loop.Tok == token.DEFINE && !containsName(loop.Key, errName):
		declare = insert(loop.Key.End(), ", "+errName)
	default:
		return nil
	}
	check := c.prependToBlock(loop.Body, "if "+errName+" != nil {\n"+returnStmt+"\n}")
	return suggest("Return the error", declare, check)
}

// errorCheckSuffix returns the text that completes "if err := EXPR", where EXPR is the expression
// statement at cur. It returns "" if that statement cannot safely become an early return.
func (c *checker) errorCheckSuffix(f *taskcode.Func, cur inspector.Cursor) string {
	if cur.ParentEdgeKind() != edge.ExprStmt_X || !isInStatementList(cur.Parent()) {
		return ""
	}
	if c.code.InErrorBranch(cur) {
		return "" // Returning a new error here would lose the one that is being handled.
	}
	returnStmt := c.returnErrorStmt(f, cur.Node().Pos(), "err")
	if returnStmt == "" {
		return ""
	}
	return "; err != nil {\n" + returnStmt + "\n}"
}

// isInStatementList reports whether stmt is directly in a block or a case. A statement in the
// header of a for loop, for example, is not.
func isInStatementList(stmt inspector.Cursor) bool {
	kind := stmt.ParentEdgeKind()
	return kind == edge.BlockStmt_List || kind == edge.CaseClause_Body || kind == edge.CommClause_Body
}

// returnErrorStmt returns a statement that makes f return the variable errName at pos. It returns
// "" if f has no error result, or if such a statement would be unsafe or would not compile.
func (c *checker) returnErrorStmt(f *taskcode.Func, pos token.Pos, errName string) string {
	if !taskcode.IsError(taskcode.LastResult(f.Signature)) || releasesAfter(f, pos) {
		return ""
	}
	var values []string
	for _, field := range f.Type.Results.List {
		for range max(1, len(field.Names)) {
			result := f.Signature.Results().At(len(values))
			if result.Name() != errName && c.isVisible(result, pos) {
				values = append(values, result.Name())
				continue
			}
			zero := c.zeroValue(field.Type)
			namesType := strings.ContainsAny(zero, "{(")
			if namesType && c.isTypeShadowed(field.Type, pos) {
				return ""
			}
			values = append(values, zero)
		}
	}
	values[len(values)-1] = errName
	return "return " + strings.Join(values, ", ")
}

// releaseFuncName matches the names of the calls that an early return must not skip.
var releaseFuncName = regexp.MustCompile(`^(R?Unlock|ReleaseN?|Close|Done|Stop)$`)

// releasesAfter reports whether f releases a resource after pos, other than in a defer statement.
func releasesAfter(f *taskcode.Func, pos token.Pos) bool {
	return slices.ContainsFunc(f.Uses, func(u *taskcode.Use) bool {
		releases := u.Callee != nil && releaseFuncName.MatchString(u.Callee.Name())
		deferred := u.Cursor.Parent().ParentEdgeKind() == edge.DeferStmt_Call
		return releases && !deferred && u.Node().Pos() > pos
	})
}

// isTypeShadowed reports whether any name in a type expression is shadowed at pos.
func (c *checker) isTypeShadowed(typeExpr ast.Expr, pos token.Pos) bool {
	for n := range ast.Preorder(typeExpr) {
		name, _ := n.(*ast.Ident)
		if obj := c.info.Uses[name]; obj != nil && obj.Pkg() == c.pass.Pkg && !c.isVisible(obj, pos) {
			return true
		}
	}
	return false
}

// zeroValue returns the source text of a type's zero value.
func (c *checker) zeroValue(typeExpr ast.Expr) string {
	if _, isTypeParam := c.info.TypeOf(typeExpr).(*types.TypeParam); isTypeParam {
		return "*new(" + types.ExprString(typeExpr) + ")"
	}
	switch t := c.underlyingType(typeExpr).(type) {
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
