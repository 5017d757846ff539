package checks

import (
	"go/ast"
	"go/token"
	"go/types"
	"slices"
	"strconv"

	"golang.org/x/tools/go/analysis"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

// This file has the helpers that build suggested fixes. The analysis driver formats a file after
// editing it and removes unused imports, so an edit need not indent its text or remove an import.

// suggest returns a list of one fix. A function that builds a fix returns such a list, or nil if no
// fix is safe.
func suggest(message string, edits ...analysis.TextEdit) []analysis.SuggestedFix {
	return []analysis.SuggestedFix{{Message: message, TextEdits: edits}}
}

func replace(n ast.Node, text string) analysis.TextEdit {
	return analysis.TextEdit{Pos: n.Pos(), End: n.End(), NewText: []byte(text)}
}

func insert(pos token.Pos, text string) analysis.TextEdit { return replace(span{pos, pos}, text) }

// prependToBlock inserts statements at the start of a block. It inserts at the start of a line when
// it can, so that each comment stays with the code that it describes.
func (c *checker) prependToBlock(block *ast.BlockStmt, statements string) analysis.TextEdit {
	pos := block.Rbrace
	if len(block.List) > 0 {
		pos = block.List[0].Pos()
	}
	file := c.pass.Fset.File(block.Pos())
	braceLine := file.PositionFor(block.Lbrace, false).Line
	if braceLine < file.LineCount() {
		pos = min(pos, file.LineStart(braceLine+1))
	}
	return insert(pos, statements+"\n")
}

// lookup returns the object that name refers to at pos, or nil.
func (c *checker) lookup(name string, pos token.Pos) types.Object {
	_, obj := c.pass.Pkg.Scope().Innermost(pos).LookupParent(name, pos)
	return obj
}

// isVisible reports whether obj can be referred to by its name at pos.
func (c *checker) isVisible(obj types.Object, pos token.Pos) bool {
	return c.lookup(obj.Name(), pos) == obj
}

// taskNameAt returns the name of f's task parameter. It returns "" unless f has exactly one, and
// that one is visible at pos.
func (c *checker) taskNameAt(f *taskcode.Func, pos token.Pos) string {
	if len(f.TaskParams) != 1 || !c.isVisible(f.TaskParams[0], pos) {
		return ""
	}
	return f.TaskParams[0].Name()
}

// containsName reports whether any identifier under root has the given name.
func containsName(root ast.Node, name string) bool {
	for n := range ast.Preorder(root) {
		if id, ok := n.(*ast.Ident); ok && id.Name == name {
			return true
		}
	}
	return false
}

// unusedName returns base, with a number added if needed, so that no identifier under n has it.
func unusedName(n ast.Node, base string) string {
	name := base
	for i := 2; containsName(n, name); i++ {
		name = base + strconv.Itoa(i)
	}
	return name
}

// ensureImport returns the name by which code at pos can refer to a top-level standard package, and
// the edits that import the package if the file does not already. It returns "" if the package's
// name is shadowed.
func (c *checker) ensureImport(pos token.Pos, path string) (name string, edits []analysis.TextEdit) {
	file := c.fileAt(pos)
	for _, spec := range file.Imports {
		pkgName := c.info.PkgNameOf(spec)
		if pkgName != nil && pkgName.Imported().Path() == path && c.isVisible(pkgName, pos) {
			return pkgName.Name(), nil
		}
	}
	if c.lookup(path, pos) != nil {
		return "", nil
	}
	for _, decl := range file.Decls {
		if group, ok := decl.(*ast.GenDecl); ok && group.Tok == token.IMPORT && group.Lparen.IsValid() {
			return path, []analysis.TextEdit{insert(group.Lparen+1, "\n\t"+strconv.Quote(path))}
		}
	}
	return path, []analysis.TextEdit{insert(file.Name.End(), "\n\nimport "+strconv.Quote(path))}
}

func (c *checker) fileAt(pos token.Pos) *ast.File {
	i := slices.IndexFunc(c.pass.Files, func(file *ast.File) bool {
		return file.FileStart <= pos && pos < file.FileEnd
	})
	return c.pass.Files[i]
}
