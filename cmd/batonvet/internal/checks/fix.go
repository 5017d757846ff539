package checks

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// The drivers format a file after its edits, and drop the imports that it no longer uses.

func fix(message string, edits ...analysis.TextEdit) []analysis.SuggestedFix {
	return []analysis.SuggestedFix{{Message: message, TextEdits: edits}}
}

func replace(n ast.Node, text string) analysis.TextEdit {
	return analysis.TextEdit{Pos: n.Pos(), End: n.End(), NewText: []byte(text)}
}

func insert(at token.Pos, text string) analysis.TextEdit { return replace(span{at, at}, text) }

// beginBlock puts statements first in a block, and parts no comment from its line.
func (p pass) beginBlock(block *ast.BlockStmt, statements string) analysis.TextEdit {
	at, file := block.Rbrace, p.Fset.File(block.Pos())
	if len(block.List) > 0 {
		at = block.List[0].Pos()
	}
	if opening := file.PositionFor(block.Lbrace, false).Line; opening < file.LineCount() {
		at = min(at, file.LineStart(opening+1))
	}
	return insert(at, statements+"\n")
}

// visible reports whether obj can be named at pos.
func (p pass) visible(obj types.Object, pos token.Pos) bool {
	_, found := p.Pkg.Scope().Innermost(pos).LookupParent(obj.Name(), pos)
	return found == obj
}

// taskAt returns the name at pos of f's one task, or "".
func (p pass) taskAt(f *taskcode.Func, pos token.Pos) string {
	if len(f.Tasks) != 1 || !p.visible(f.Tasks[0], pos) {
		return ""
	}
	return f.Tasks[0].Name()
}

// isSetOnce reports whether e is a variable, or a chain of fields, that always has one value.
func (p pass) isSetOnce(e ast.Expr) bool {
	if field, ok := e.(*ast.SelectorExpr); ok && !p.isSetOnce(field.X) {
		return false
	}
	v := p.VarOf(e)
	if v == nil {
		return false
	}
	changes := p.Assigned(v)
	return len(changes) == 0 || len(changes) == 1 && changes[0] != nil && (v.Kind() == types.LocalVar || p.isNewMap(changes[0]) && v.Kind() != types.ParamVar)
}

func (p pass) isNewMap(e ast.Expr) bool {
	_, literal := e.(*ast.CompositeLit)
	return literal || p.CallsBuiltin(e, "make")
}

func mentions(n ast.Node, name string) bool {
	for n := range ast.Preorder(n) {
		if id, ok := n.(*ast.Ident); ok && id.Name == name {
			return true
		}
	}
	return false
}

// freshName returns a name that nothing in n has.
func freshName(n ast.Node, base string) string {
	name := base
	for i := 2; mentions(n, name); i++ {
		name = base + strconv.Itoa(i)
	}
	return name
}

// importing returns the name at cur of a top-level standard package, or "" if it is
// shadowed, and any edit that is needed to import it.
func (p pass) importing(cur inspector.Cursor, path string) (string, []analysis.TextEdit) {
	pos := cur.Node().Pos()
	file := p.Files[slices.IndexFunc(p.Files, func(f *ast.File) bool { return f.FileStart <= pos && pos < f.FileEnd })]
	for _, spec := range file.Imports {
		if name := p.TypesInfo.PkgNameOf(spec); name != nil && name.Imported().Path() == path && p.visible(name, pos) {
			return name.Name(), nil
		}
	}
	if _, taken := p.Pkg.Scope().Innermost(pos).LookupParent(path, pos); taken != nil {
		return "", nil
	}
	for _, decl := range file.Decls {
		if group, ok := decl.(*ast.GenDecl); ok && group.Tok == token.IMPORT && group.Lparen.IsValid() {
			return path, []analysis.TextEdit{insert(group.Lparen+1, "\n\t"+strconv.Quote(path))}
		}
	}
	return path, []analysis.TextEdit{insert(file.Name.End(), "\n\nimport "+strconv.Quote(path))}
}
