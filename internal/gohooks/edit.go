package gohooks

import (
	"fmt"
	"regexp"
	"strings"
)

// This file has the terms in which insertions.go is written. It works on text, and relies on gofmt:
// a declaration begins at the start of a line, and ends at the next line that is only "}".

// fileInsertions are the edits of one file.
type fileInsertions struct {
	paths []string // relative to GOROOT/src; the first file that the edits fit is changed
	edits []edit
}

func in(path string, edits ...edit) fileInsertions {
	return fileInsertions{paths: []string{path}, edits: edits}
}

// orIn names the file in which another release of Go has the same code.
func (f fileInsertions) orIn(path string) fileInsertions {
	f.paths = append(f.paths, path)
	return f
}

// An edit returns the changed source, or an error if the source is not as it expects.
type edit func(source string) (string, error)

// inDeclaration returns an edit that changes only the declaration that begins with the given text,
// up to its closing brace. If that text is empty, the edit applies to the whole file.
func inDeclaration(declaration string, change edit) edit {
	if declaration == "" {
		return change
	}
	return func(source string) (string, error) {
		start := strings.Index(source, "\n"+declaration)
		if start < 0 {
			return "", fmt.Errorf("there is no %q", declaration)
		}
		length := strings.Index(source[start:], "\n}\n")
		if length < 0 {
			return "", fmt.Errorf("%q does not end", declaration)
		}
		end := start + length + len("\n")
		changed, err := change(source[start:end])
		if err != nil {
			return "", fmt.Errorf("in %q: %w", declaration, err)
		}
		return source[:start] + changed + source[end:], nil
	}
}

// replace replaces text that must occur exactly once in the declaration.
func replace(declaration, text, replacement string) edit {
	return inDeclaration(declaration, func(source string) (string, error) {
		if count := strings.Count(source, text); count != 1 {
			return "", fmt.Errorf("%q occurs %d times instead of once", text, count)
		}
		return strings.Replace(source, text, replacement, 1), nil
	})
}

// before inserts code ahead of the statement that begins with the given text. Matching the tab
// that indents the statement keeps comments from matching.
func before(declaration, statement, code string) edit {
	return replace(declaration, "\t"+statement, "\t"+code+" "+statement)
}

func after(declaration, statement, code string) edit {
	return replace(declaration, "\t"+statement, "\t"+statement+" "+code)
}

// atStart inserts code after the brace that opens a function's body.
func atStart(declaration, code string) edit {
	return inDeclaration(declaration, func(source string) (string, error) {
		head, body, ok := strings.Cut(source, "{\n")
		if !ok {
			return "", fmt.Errorf("there is no body for %q", code)
		}
		return head + "{ " + code + "\n" + body, nil
	})
}

// atEnd inserts code before the closing brace. New fields go there, since assembly code and the
// compiler know the offsets of the first ones.
func atEnd(declaration, code string) edit {
	return inDeclaration(declaration, func(source string) (string, error) { return source + code + " ", nil })
}

// appendLines adds lines at the end of the file, where they move no other line.
func appendLines(lines ...string) edit {
	return func(source string) (string, error) { return source + strings.Join(lines, "\n") + "\n", nil }
}

// pointInEachMethod makes each of the named methods of a type a scheduling point.
func pointInEachMethod(receiver, typeName string, methods ...string) []edit {
	var edits []edit
	for _, method := range methods {
		declaration := fmt.Sprintf("func (%s *%s) %s(", receiver, typeName, method)
		code := fmt.Sprintf(`rt.BatonUserPoint("%s.%s", rtunsafe.Pointer(%s));`, typeName, method, receiver)
		edits = append(edits, atStart(declaration, code))
	}
	return edits
}

var packageClause = regexp.MustCompile(`(?m)^package \w+`)

// addImports imports rt and rtunsafe on the line of the package clause, if inserted code uses them.
func addImports(source string) string {
	var imports string
	if strings.Contains(source, "rt.Baton") {
		imports += `; import rt "runtime"`
	}
	if strings.Contains(source, "rtunsafe.") {
		imports += `; import rtunsafe "unsafe"`
	}
	end := packageClause.FindStringIndex(source)[1]
	return source[:end] + imports + source[end:]
}
