// Package taskcode answers the questions that batonvet's checks ask about a package: which of its
// functions run on a loop, how its function values are called, and which calls suspend or spawn.
//
// The result, a [Code], has a [Func] for each function body and a [Use] for each place where a
// function is called or passed on. The analysis gives each use a [Role], which says where the
// function will run, and an [Effect], which says what it will do.
//
// The analysis follows only declared functions, function literals, and local variables that are
// assigned exactly one literal. It draws no conclusions about any other function value.
package taskcode

import (
	"go/ast"
	"go/token"
	"go/types"
	"reflect"
	"strconv"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/passes/inspect"
	"golang.org/x/tools/go/ast/inspector"
)

// Analyzer reports no diagnostics. Its result is a [*Code].
var Analyzer = &analysis.Analyzer{
	Name:       "taskcode",
	Doc:        "find the code that runs on a Baton loop",
	Requires:   []*analysis.Analyzer{inspect.Analyzer},
	FactTypes:  []analysis.Fact{(*summary)(nil)},
	ResultType: reflect.TypeFor[*Code](),
	Run:        func(pass *analysis.Pass) (any, error) { return analyze(pass), nil },
}

// Code is the analysis of one package. It is immutable once built, so the checks can share it.
type Code struct {
	Funcs      []*Func // in source order
	Uses       []*Use  // in source order
	Values     Values
	Directives Directives

	pass *analysis.Pass
	info *types.Info

	funcByNode   map[ast.Node]*Func
	funcByObject map[*types.Func]*Func
	useByNode    map[ast.Node]*Use // keyed by Use.Node

	// imported holds the summaries that do not come from this package's source: those of other
	// packages' functions, and those of Baton's API.
	imported map[*types.Func]*summary
}

func analyze(pass *analysis.Pass) *Code {
	c := &Code{
		pass:         pass,
		info:         pass.TypesInfo,
		funcByNode:   map[ast.Node]*Func{},
		funcByObject: map[*types.Func]*Func{},
		useByNode:    map[ast.Node]*Use{},
		imported:     map[*types.Func]*summary{},
	}
	if ModuleOf(pass) == "" && hasStandardPath(pass.Pkg) {
		return c // The standard library contains no task code.
	}
	root := pass.ResultOf[inspect.Analyzer].(*inspector.Inspector).Root()
	c.Values = findValues(c.info, root)
	c.Directives = findDirectives(pass, root)
	c.findFuncs(root)
	c.findUses(root)
	c.importSummaries()
	c.propagateRoles()
	c.propagateActions()
	c.exportSummaries()
	c.markTaskCode()
	return c
}

// Imports reports whether this package is, or directly imports, the Baton package with the given
// name, such as "fuzz/simnet". The imports of test files count only if pos is in a test file.
func (c *Code) Imports(pos token.Pos, name string) bool {
	path := modulePrefix + name
	if c.pass.Pkg.Path() == path {
		return true
	}
	for _, file := range c.pass.Files {
		if c.inTestFile(file.Pos()) && !c.inTestFile(pos) {
			continue
		}
		for _, spec := range file.Imports {
			if spec.Path.Value == strconv.Quote(path) {
				return true
			}
		}
	}
	return false
}

func (c *Code) inTestFile(pos token.Pos) bool {
	return strings.HasSuffix(c.pass.Fset.File(pos).Name(), "_test.go")
}

// IsNil reports whether e is the predeclared nil.
func (c *Code) IsNil(e ast.Expr) bool { return c.info.Types[e].IsNil() }

// CallsBuiltin reports whether n is a call of the built-in function with the given name.
func (c *Code) CallsBuiltin(n ast.Node, name string) bool {
	call, ok := n.(*ast.CallExpr)
	if !ok {
		return false
	}
	id, ok := ast.Unparen(call.Fun).(*ast.Ident)
	return ok && c.info.Uses[id] == types.Universe.Lookup(name)
}

// ModuleOf returns the path of the module being analyzed. It returns "" for the standard library,
// and for a package that is in no module.
func ModuleOf(pass *analysis.Pass) string {
	if pass.Module == nil || pass.Module.Path == "std" {
		return ""
	}
	return pass.Module.Path
}

// hasStandardPath reports whether pkg's import path looks like one in the standard library.
func hasStandardPath(pkg *types.Package) bool {
	first, _, _ := strings.Cut(pkg.Path(), "/")
	return !strings.Contains(first, ".") && first != "command-line-arguments"
}
