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

// syntaxErrors returns a diagnostic on the character at which each error starts.
// It is never nil, since only an empty array clears the client's list.
func syntaxErrors(text string) []diagnostic {
	_, err := parser.ParseFile(token.NewFileSet(), "", text, parser.SkipObjectResolution)
	list, _ := errors.AsType[scanner.ErrorList](err) // given the text, it has no other error
	slices.SortStableFunc(list, func(a, b *scanner.Error) int { return a.Pos.Offset - b.Pos.Offset })

	found, l := []diagnostic{}, splitLines(text)
	for _, e := range list {
		start := e.Pos.Offset
		r, size := utf8.DecodeRuneInString(text[start:])
		if r == '\n' || r == '\r' {
			size = 0
		}
		found = append(found, diagnostic{l.span(start, start+size), severityError, "go/parser", e.Msg})
	}
	return found
}

// findSymbols returns the top-level declarations whose names contain query, in
// any case. Of a broken file it returns those that the parser recovers.
func findSymbols(uri, text, query string) (found []symbol) {
	query = strings.ToLower(query)
	if !strings.Contains(strings.ToLower(text), query) {
		return nil // far cheaper than parsing
	}
	// Without AllErrors, the parser drops the whole tree after ten errors.
	file, _ := parser.ParseFile(token.NewFileSet(), "", text, parser.SkipObjectResolution|parser.AllErrors)
	l := splitLines(text)
	add := func(id *ast.Ident, kind symbolKind, container string) {
		if id.Name != "_" && strings.Contains(strings.ToLower(id.Name), query) {
			start := int(id.Pos() - file.FileStart)
			found = append(found, symbol{id.Name, kind, location{uri, l.span(start, start+len(id.Name))}, container})
		}
	}
	for _, decl := range file.Decls {
		switch decl := decl.(type) {
		case *ast.FuncDecl:
			if decl.Recv.NumFields() == 0 {
				add(decl.Name, kindFunction, file.Name.Name)
			} else {
				add(decl.Name, kindMethod, file.Name.Name+"."+typeName(decl.Recv.List[0].Type))
			}
		case *ast.GenDecl:
			for _, spec := range decl.Specs {
				names, kind := declared(decl.Tok, spec)
				for _, name := range names {
					add(name, kind, file.Name.Name)
				}
			}
		}
	}
	return found
}

func declared(keyword token.Token, spec ast.Spec) ([]*ast.Ident, symbolKind) {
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

// typeName returns the T of a receiver such as *T[K, V].
func typeName(receiver ast.Expr) string {
	for node := range ast.Preorder(receiver) {
		if id, ok := node.(*ast.Ident); ok {
			return id.Name
		}
	}
	return ""
}
