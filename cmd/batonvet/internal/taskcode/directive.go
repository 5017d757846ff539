package taskcode

import (
	"go/ast"
	"go/token"
	"regexp"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/ast/inspector"
)

// Ignore is followed by a reason. It silences its line or, on a line of its own, the next.
const Ignore = "//batonvet:ignore"

// Directives are a package's comments for batonvet.
type Directives struct {
	// Malformed has those that silence nothing, being misspelt or without a reason.
	Malformed []*ast.Comment

	fset     *token.FileSet
	silenced map[line]bool
}

var (
	// It may follow another comment on its line, since a line has only one.
	wellFormed = regexp.MustCompile(`^(//.*)?// ?batonvet:ignore\s+[^\s/]`)
	attempted  = regexp.MustCompile(`(?i)^(//|/\*)\s*batonvet\s*:(\w|\s*ignore)`)
)

type line struct {
	file   *token.File
	number int
}

func findDirectives(pass *analysis.Pass, root inspector.Cursor) Directives {
	ds := Directives{fset: pass.Fset, silenced: map[line]bool{}}
	for file := range root.Children() {
		for _, group := range file.Node().(*ast.File).Comments {
			ds.read(group, file)
		}
	}
	return ds
}

func (ds *Directives) read(group *ast.CommentGroup, file inspector.Cursor) {
	for _, comment := range group.List {
		if wellFormed.MatchString(comment.Text) {
			at := ds.lineOf(comment.Pos())
			if !ds.hasCode(file, at) {
				at.number = ds.lineOf(group.End()).number + 1
			}
			ds.silenced[at] = true
		} else if attempted.MatchString(comment.Text) {
			ds.Malformed = append(ds.Malformed, comment)
		}
	}
}

func (ds *Directives) hasCode(file inspector.Cursor, at line) bool {
	for cur := range file.Preorder() {
		switch n := cur.Node().(type) {
		case *ast.Comment, *ast.CommentGroup:
		default:
			if ds.lineOf(n.Pos()) == at || ds.lineOf(n.End()) == at {
				return true
			}
		}
	}
	return false
}

func (ds *Directives) lineOf(pos token.Pos) line {
	return line{ds.fset.File(pos), ds.fset.PositionFor(pos, false).Line}
}

// Silenced reports whether a directive covers the line of pos.
func (ds *Directives) Silenced(pos token.Pos) bool {
	return len(ds.silenced) > 0 && ds.silenced[ds.lineOf(pos)]
}
