package taskcode

// markTaskCode sets OnLoop on each function that takes a task or suspends, and on everything that
// those functions call inline or pass to the loop.
//
// The search is depth first and in source order. Test files come last, so a function has the same
// ReachedFrom whether or not its package is analyzed with its tests.
func (c *Code) markTaskCode() {
	for _, f := range c.Funcs {
		if c.isTaskFunc(f) {
			c.markOnLoop(f, nil)
		}
	}
}

// isTaskFunc reports whether f is task code in its own right.
func (c *Code) isTaskFunc(f *Func) bool {
	if len(f.TaskParams) == 0 && !f.summary.Actions.Has(Suspend) {
		return false
	}
	// A function that runs only on other goroutines uses its task merely as a context.
	return !c.entryRoles(f, map[*Func]bool{}).Only(OffLoop)
}

// entryRoles follows the chains of inline calls that lead to f back to their starts, and returns
// the roles that it finds there. A use in a test file does not count for a function outside one.
func (c *Code) entryRoles(f *Func, seen map[*Func]bool) Role {
	if f == nil {
		return Unknown
	}
	seen[f] = true
	var roles Role
	used := false
	for _, u := range f.UsedBy {
		if c.inTestFile(u.Node().Pos()) != c.inTestFile(f.Body.Pos()) {
			continue
		}
		used = true
		roles |= u.Roles &^ Inline
		if u.Roles.Has(Inline) && !seen[u.Enclosing] {
			roles |= c.entryRoles(u.Enclosing, seen)
		}
	}
	if !used {
		return Unknown
	}
	return roles
}

// markOnLoop marks f, and the functions that it leads to, as task code.
func (c *Code) markOnLoop(f *Func, reachedFrom *Use) {
	// A function whose task is optional is skipped, because it may block only when it has no task.
	if f.OnLoop || f.summary.TaskOptional {
		return
	}
	f.OnLoop = true
	if len(f.TaskParams) == 0 {
		f.ReachedFrom = reachedFrom
	}
	for _, u := range f.Uses {
		if u.Target == nil || IsBatonAPI(u.Callee) || !c.StaysOnLoop(u) {
			continue
		}
		if u.Callee == nil {
			// A literal is written inside f, so the reader needs to know only how f is reached.
			c.markOnLoop(u.Target, f.ReachedFrom)
		} else {
			c.markOnLoop(u.Target, u)
		}
	}
}

// StaysOnLoop reports whether u's function is task code whenever the function around u is. An
// ignore directive on the use of a declared function makes the answer false.
func (c *Code) StaysOnLoop(u *Use) bool {
	if !u.Roles.Only(Inline | Callback | TaskBody) {
		return false
	}
	return u.Callee == nil || !c.Directives.Silences(u.Node())
}
