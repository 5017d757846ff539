package checks

import (
	"go/ast"
	"maps"

	"golang.org/x/tools/go/ast/inspector"
	"golang.org/x/tools/go/cfg"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

func (c *checker) controlFlowGraph(f *taskcode.Func) *cfg.CFG {
	mayReturn := func(call *ast.CallExpr) bool { return !c.code.CallsBuiltin(call, "panic") }
	return cfg.New(f.Body, mayReturn)
}

// cursorAt returns the cursor for a node of f's control-flow graph. The graph adds a final return
// statement that is not in the source. For that one, cursorAt returns f's type, which has no calls.
func cursorAt(f *taskcode.Func, n ast.Node) inspector.Cursor {
	if cur, ok := f.Cursor.FindNode(n); ok {
		return cur
	}
	return f.Cursor.Child(f.Type)
}

// solveDataflow runs a forward dataflow analysis. For each block that is reachable from start, it
// returns the facts that hold on every path to that block. A fact is a key of a map.
//
// The transfer function receives the facts at the start of a block. It changes them in place to the
// facts at the end of the block, and returns the blocks that can come next.
func solveDataflow[K comparable, V any](
	start *cfg.Block, transfer func(*cfg.Block, map[K]V) []*cfg.Block,
) map[*cfg.Block]map[K]V {
	onEntry := map[*cfg.Block]map[K]V{start: {}}
	queue := []*cfg.Block{start}
	for len(queue) > 0 {
		block := queue[0]
		queue = queue[1:]

		facts := maps.Clone(onEntry[block])
		successors := transfer(block, facts)
		for _, next := range successors {
			known, visited := onEntry[next]
			if !visited {
				onEntry[next] = maps.Clone(facts)
				queue = append(queue, next)
				continue
			}
			if shrank := intersect(known, facts); shrank {
				queue = append(queue, next)
			}
		}
	}
	return onEntry
}

// intersect deletes the keys of m that are not in other, and reports whether there were any.
func intersect[K comparable, V any](m, other map[K]V) (shrank bool) {
	before := len(m)
	maps.DeleteFunc(m, func(key K, _ V) bool {
		_, inOther := other[key]
		return !inOther
	})
	return len(m) < before
}
