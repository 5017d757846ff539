package taskcode

import (
	"go/ast"
	"go/token"
	"regexp"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"
)

// IgnoreDirective is the comment that silences the diagnostics on its line or, if it is on a line
// of its own, on the next. It must be followed by a reason.
const IgnoreDirective = "//batonvet:ignore"

var (
	// validDirective matches a directive with a reason. The directive may follow other comment
	// text, because a line can have only one // comment.
	validDirective = regexp.MustCompile(`^(//.*)?// ?batonvet:ignore\s+[^\s/]`)

	// attemptedDirective matches a comment that was probably meant to be a directive.
	attemptedDirective = regexp.MustCompile(`(?i)^(//|/\*)\s*batonvet\s*:(\w|\s*ignore)`)
)

// Directives holds the ignore directives of one package.
type Directives struct {
	// Malformed lists the directives that silence nothing, because they are misspelled or give no
	// reason.
	Malformed []*ast.Comment

	fset     *token.FileSet
	silenced map[sourceLine]bool
}

// A sourceLine is a physical line of a file. It is not affected by //line directives.
type sourceLine struct {
	file   *token.File
	number int
}

func findDirectives(pass *analysis.Pass, root inspector.Cursor) Directives {
	ds := Directives{fset: pass.Fset, silenced: map[sourceLine]bool{}}
	for file := range root.Children() {
		for _, group := range file.Node().(*ast.File).Comments {
			ds.addGroup(group, file)
		}
	}
	return ds
}

// addGroup records the directives in one group of comments.
func (ds *Directives) addGroup(group *ast.CommentGroup, file inspector.Cursor) {
	for _, comment := range group.List {
		switch {
		case validDirective.MatchString(comment.Text):
			line := ds.lineOf(comment.Pos())
			if !ds.hasCode(file, line) {
				// The reason may continue over several lines, so skip the whole group.
				line.number = ds.lineOf(group.End()).number + 1
			}
			ds.silenced[line] = true
		case attemptedDirective.MatchString(comment.Text):
			ds.Malformed = append(ds.Malformed, comment)
		}
	}
}

// hasCode reports whether anything but a comment begins or ends on the line.
func (ds *Directives) hasCode(file inspector.Cursor, line sourceLine) bool {
	for cur := range file.Preorder() {
		switch n := cur.Node().(type) {
		case *ast.Comment, *ast.CommentGroup:
		default:
			if ds.lineOf(n.Pos()) == line || ds.lineOf(n.End()) == line {
				return true
			}
		}
	}
	return false
}

func (ds *Directives) lineOf(pos token.Pos) sourceLine {
	return sourceLine{file: ds.fset.File(pos), number: ds.fset.PositionFor(pos, false).Line}
}

// Silences reports whether a directive covers the line on which n begins.
func (ds *Directives) Silences(n ast.Node) bool {
	return len(ds.silenced) > 0 && ds.silenced[ds.lineOf(n.Pos())]
}
