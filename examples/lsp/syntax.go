package main

import (
	"errors"
	"go/ast"
	"go/parser"
	"go/scanner"
	"go/token"
	"slices"
	"strings"
	"unicode/utf8"
)

// syntaxErrors returns a diagnostic for each syntax error, on the character at which it starts. The
// result is never nil, because only an empty JSON array clears the client's list.
func syntaxErrors(text string) []diagnostic {
	_, err := parser.ParseFile(token.NewFileSet(), "", text, parser.SkipObjectResolution)
	// When it is given the text, the parser returns no other type of error.
	list, _ := errors.AsType[scanner.ErrorList](err)
	// The parser sorts by file and line, which a //line directive can change.
	slices.SortStableFunc(list, func(a, b *scanner.Error) int { return a.Pos.Offset - b.Pos.Offset })

	index := newLineIndex(text)
	diagnostics := []diagnostic{}
	for _, e := range list {
		start := e.Pos.Offset
		r, size := utf8.DecodeRuneInString(text[start:])
		if r == '\n' || r == '\r' {
			size = 0 // Keep the range on one line.
		}
		diagnostics = append(diagnostics, diagnostic{
			Range:    index.textRange(start, start+size),
			Severity: severityError,
			Source:   "go/parser",
			Message:  e.Msg,
		})
	}
	return diagnostics
}

// findSymbols returns the top-level declarations whose names contain query, ignoring case. For a
// file with syntax errors, it returns the declarations that the parser recovers.
func findSymbols(uri, text, query string) []symbol {
	query = strings.ToLower(query)
	if !strings.Contains(strings.ToLower(text), query) {
		return nil // This test is far cheaper than parsing.
	}
	// Without AllErrors, the parser discards the whole tree after ten errors.
	file, _ := parser.ParseFile(token.NewFileSet(), "", text, parser.SkipObjectResolution|parser.AllErrors)

	index := newLineIndex(text)
	var found []symbol
	add := func(id *ast.Ident, kind symbolKind, container string) {
		if id.Name == "_" || !strings.Contains(strings.ToLower(id.Name), query) {
			return
		}
		start := int(id.Pos() - file.FileStart)
		found = append(found, symbol{
			Name:          id.Name,
			Kind:          kind,
			Location:      location{URI: uri, Range: index.textRange(start, start+len(id.Name))},
			ContainerName: container,
		})
	}
	for _, decl := range file.Decls {
		switch decl := decl.(type) {
		case *ast.FuncDecl:
			if decl.Recv.NumFields() == 0 {
				add(decl.Name, kindFunction, file.Name.Name)
			} else {
				add(decl.Name, kindMethod, file.Name.Name+"."+receiverTypeName(decl.Recv.List[0].Type))
			}
		case *ast.GenDecl:
			for _, spec := range decl.Specs {
				names, kind := declaredNames(decl.Tok, spec)
				for _, name := range names {
					add(name, kind, file.Name.Name)
				}
			}
		}
	}
	return found
}

// declaredNames returns the names that a spec declares, and their kind. An import declares none.
func declaredNames(keyword token.Token, spec ast.Spec) ([]*ast.Ident, symbolKind) {
	switch spec := spec.(type) {
	case *ast.TypeSpec:
		if _, ok := spec.Type.(*ast.InterfaceType); ok {
			return []*ast.Ident{spec.Name}, kindInterface
		}
		return []*ast.Ident{spec.Name}, kindClass
	case *ast.ValueSpec:
		if keyword == token.CONST {
			return spec.Names, kindConstant
		}
		return spec.Names, kindVariable
	}
	return nil, 0
}

// receiverTypeName returns the T of a receiver such as *T[K, V].
func receiverTypeName(receiver ast.Expr) string {
	for node := range ast.Preorder(receiver) {
		if id, ok := node.(*ast.Ident); ok {
			return id.Name
		}
	}
	return ""
}
