package checks

import (
	"go/ast"
	"maps"

	"golang.org/x/tools/go/cfg"

	"github.com/baton/baton/cmd/batonvet/internal/taskcode"
)

func (p pass) graphOf(f *taskcode.Func) *cfg.CFG {
	return cfg.New(f.Body, func(call *ast.CallExpr) bool { return !p.CallsBuiltin(call, "panic") })
}

// flow finds, for each block that can be reached from start, the keys that hold on every
// path to it. step changes a block's keys into those at its end, and returns the blocks
// that may come next.
func flow[K comparable, V any](start *cfg.Block, step func(*cfg.Block, map[K]V) []*cfg.Block) map[*cfg.Block]map[K]V {
	holds := map[*cfg.Block]map[K]V{start: {}}
	for work := []*cfg.Block{start}; len(work) > 0; work = work[1:] {
		after := maps.Clone(holds[work[0]])
		for _, next := range step(work[0], after) {
			before, seen := holds[next]
			if !seen {
				holds[next], work = maps.Clone(after), append(work, next)
				continue
			}
			count := len(before)
			maps.DeleteFunc(before, func(key K, _ V) bool {
				_, kept := after[key]
				return !kept
			})
			if len(before) < count {
				work = append(work, next)
			}
		}
	}
	return holds
}
