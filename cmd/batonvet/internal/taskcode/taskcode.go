// Package taskcode works out what the checks ask of a package: which of its functions
// run on a loop, where its function values go, and which calls suspend or spawn.
//
// It follows only what it can see: calls of declared functions, function literals, and
// local variables that are given one literal. Of anything else it claims nothing.
package taskcode

import (
	"go/ast"
	"go/token"
	"go/types"
	"reflect"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/tools/go/analysis"
	"golang.org/x/tools/go/analysis/passes/inspect"
	"golang.org/x/tools/go/ast/inspector"
)

// Analyzer reports nothing. Its result is a [*Code].
var Analyzer = &analysis.Analyzer{
	Name:       "taskcode",
	Doc:        "find the code that runs on a Baton loop",
	Requires:   []*analysis.Analyzer{inspect.Analyzer},
	FactTypes:  []analysis.Fact{(*summary)(nil)},
	ResultType: reflect.TypeFor[*Code](),
	Run:        func(pass *analysis.Pass) (any, error) { return analyze(pass), nil },
}

// Code is one package. It does not change once it is made, so checks may share it.
type Code struct {
	Funcs []*Func // in the order of the source
	Uses  []*Use  // likewise
	Values
	Directives

	pass     *analysis.Pass
	info     *types.Info
	byNode   map[ast.Node]*Func
	declared map[*types.Func]*Func
	uses     map[ast.Node]*Use // by Use.Node
	imported map[*types.Func]*summary
}

func analyze(pass *analysis.Pass) *Code {
	c := &Code{
		pass:     pass,
		info:     pass.TypesInfo,
		byNode:   map[ast.Node]*Func{},
		declared: map[*types.Func]*Func{},
		uses:     map[ast.Node]*Use{},
		imported: map[*types.Func]*summary{},
	}
	if ModuleOf(pass) == "" && IsStandard(pass.Pkg) {
		return c
	}
	root := pass.ResultOf[inspect.Analyzer].(*inspector.Inspector).Root()
	c.Values = findValues(c.info, root)
	c.Directives = findDirectives(pass, root)
	c.findFuncs(root)
	c.findUses(root)
	c.importSummaries(pass)
	c.settleRoles()
	c.settleActs()
	c.exportSummaries(pass)
	c.placeOnLoop()
	return c
}

// Imports reports whether the package at pos is, or itself imports, that package of Baton's.
// What only its tests import counts only for them.
func (c *Code) Imports(pos token.Pos, name string) bool {
	return c.pass.Pkg.Path() == module+name || slices.ContainsFunc(c.pass.Files, func(file *ast.File) bool {
		return (c.inTest(pos) || !c.inTest(file.Pos())) &&
			slices.ContainsFunc(file.Imports, func(spec *ast.ImportSpec) bool { return spec.Path.Value == strconv.Quote(module+name) })
	})
}

func (c *Code) inTest(pos token.Pos) bool {
	return strings.HasSuffix(c.pass.Fset.File(pos).Name(), "_test.go")
}

// ModuleOf returns the path of the module that is being read, or "".
func ModuleOf(pass *analysis.Pass) string {
	if pass.Module == nil || pass.Module.Path == "std" {
		return ""
	}
	return pass.Module.Path
}

// IsStandard reports whether pkg's path is like those of the standard library.
func IsStandard(pkg *types.Package) bool {
	first, _, _ := strings.Cut(pkg.Path(), "/")
	return !strings.Contains(first, ".") && first != "command-line-arguments"
}
