// Package checks has batonvet's analyzers.
package checks

import (
	"fmt"
	"go/ast"
	"go/token"
	"path/filepath"

	"golang.org/x/tools/go/analysis"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// All has every check. Their names are flags of the command, so they must not change.
var All = []*analysis.Analyzer{wrongTask, blocking, checkpoint, replay, directive}

// A pass is one check at work on one package.
type pass struct {
	*analysis.Pass
	*taskcode.Code
}

func newCheck(name, doc string, run func(pass), facts ...analysis.Fact) *analysis.Analyzer {
	return &analysis.Analyzer{
		Name:      name,
		Doc:       doc,
		URL:       "https://github.com/baton/baton/blob/main/docs/batonvet.md#" + name,
		Requires:  []*analysis.Analyzer{taskcode.Analyzer},
		FactTypes: facts,
		Run: func(p *analysis.Pass) (any, error) {
			run(pass{p, p.ResultOf[taskcode.Analyzer].(*taskcode.Code)})
			return nil, nil
		},
	}
}

func (p pass) report(at ast.Node, message string, fixes ...analysis.SuggestedFix) {
	if !p.Silenced(at.Pos()) {
		p.Report(analysis.Diagnostic{Pos: at.Pos(), End: at.End(), Message: message, SuggestedFixes: fixes})
	}
}

// place returns a position for use inside a message.
func (p pass) place(pos token.Pos) string {
	at := p.Fset.Position(pos)
	return fmt.Sprintf("%s:%d", filepath.Base(at.Filename), at.Line)
}

// A span is part of a statement, for a report that should not take in its whole body.
type span struct{ pos, end token.Pos }

func (s span) Pos() token.Pos { return s.pos }
func (s span) End() token.Pos { return s.end }
