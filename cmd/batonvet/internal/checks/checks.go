// Package checks implements batonvet's analyzers, on top of the results of package taskcode.
//
// Each analyzer is declared in the file that has its name. When a check cannot tell whether code is
// wrong, it reports nothing.
package checks

import (
	"fmt"
	"go/ast"
	"go/token"
	"go/types"
	"path/filepath"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// All lists every analyzer. Their names are flags of the command, so they must not change.
var All = []*analysis.Analyzer{wrongTask, blocking, checkpoint, replay, directive}

// A checker is the context in which one analyzer runs on one package.
type checker struct {
	pass   *analysis.Pass
	info   *types.Info
	code   *taskcode.Code
	values taskcode.Values
}

func newAnalyzer(name, doc string, run func(*checker), facts ...analysis.Fact) *analysis.Analyzer {
	return &analysis.Analyzer{
		Name:      name,
		Doc:       doc,
		URL:       "https://github.com/baton/baton/blob/main/docs/batonvet.md#" + name,
		Requires:  []*analysis.Analyzer{taskcode.Analyzer},
		FactTypes: facts,
		Run: func(pass *analysis.Pass) (any, error) {
			code := pass.ResultOf[taskcode.Analyzer].(*taskcode.Code)
			run(&checker{pass: pass, info: pass.TypesInfo, code: code, values: code.Values})
			return nil, nil
		},
	}
}

// report reports a diagnostic on n, unless an ignore directive silences it.
func (c *checker) report(n ast.Node, message string, fixes ...analysis.SuggestedFix) {
	if !c.isSilenced(n) {
		c.pass.Report(analysis.Diagnostic{Pos: n.Pos(), End: n.End(), Message: message, SuggestedFixes: fixes})
	}
}

func (c *checker) isSilenced(n ast.Node) bool { return c.code.Directives.Silences(n) }

// fileAndLine returns the position of n as "file.go:12", for use inside a message.
func (c *checker) fileAndLine(n ast.Node) string {
	position := c.pass.Fset.Position(n.Pos())
	return fmt.Sprintf("%s:%d", filepath.Base(position.Filename), position.Line)
}

// inlineCallAt returns the use at cur if it is an inline call of a declared function, or else nil.
// It does not look inside parentheses, so a walk over a function finds each call only once.
func (c *checker) inlineCallAt(cur inspector.Cursor) *taskcode.Use {
	u := c.code.CallAt(cur.Node())
	if u == nil || u.Call != cur.Node() || u.Callee == nil || u.Roles != taskcode.Inline {
		return nil
	}
	return u
}

// underlyingType returns the underlying type of e. For a type parameter whose constraint has a
// single term, such as ~map[K]V, it returns the underlying type of that term.
func (c *checker) underlyingType(e ast.Expr) types.Type {
	t := c.info.TypeOf(e).Underlying()
	if constraint, ok := t.(*types.Interface); ok && constraint.NumEmbeddeds() == 1 {
		if union, ok := constraint.EmbeddedType(0).(*types.Union); ok && union.Len() == 1 {
			return union.Term(0).Type().Underlying()
		}
	}
	return t
}

// typeKey returns the [taskcode.TypeKey] of e's type.
func (c *checker) typeKey(e ast.Expr) string { return taskcode.TypeKey(c.info.TypeOf(e)) }

// A span is a range of source that implements [ast.Node]. It lets a diagnostic or an edit cover
// part of a statement, such as the header of a loop.
type span struct{ pos, end token.Pos }

func (s span) Pos() token.Pos { return s.pos }
func (s span) End() token.Pos { return s.end }
