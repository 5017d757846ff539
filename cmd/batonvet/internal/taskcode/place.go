package taskcode

// placeOnLoop marks the task code: each function that takes a task or suspends, and
// what those call inline or give to the loop.
func (c *Code) placeOnLoop() {
	// Depth first and in order, so that a package's tests, which come last, change no Through.
	for _, f := range c.Funcs {
		if c.isTaskFunction(f) {
			c.reach(f, nil)
		}
	}
}

func (c *Code) isTaskFunction(f *Func) bool {
	if len(f.Tasks) == 0 && f.summary.Acts&Suspend == 0 {
		return false
	}
	// On another goroutine, a task serves as a context.
	return !c.origins(f, map[*Func]bool{}).Only(OffLoop)
}

// origins returns the roles at which the chains of inline calls of f begin. How a test
// uses f does not count.
func (c *Code) origins(f *Func, seen map[*Func]bool) (roles Role) {
	if f == nil {
		return Unknown
	}
	seen[f] = true
	used := false
	for _, u := range f.Outer {
		if c.inTest(u.Node().Pos()) != c.inTest(f.Body.Pos()) {
			continue
		}
		used = true
		if roles |= u.Roles &^ Inline; u.Roles&Inline != 0 && !seen[u.In] {
			roles |= c.origins(u.In, seen)
		}
	}
	if !used {
		return Unknown
	}
	return roles
}

func (c *Code) reach(f *Func, through *Use) {
	// One whose task is optional may block only when it has none.
	if f.OnLoop || f.summary.Optional {
		return
	}
	if f.OnLoop = true; len(f.Tasks) == 0 {
		f.Through = through
	}
	for _, u := range f.Inner {
		if u.Target == nil || InLibrary(u.Callee) || !c.Continues(u) {
			continue
		}
		if u.Callee == nil {
			c.reach(u.Target, f.Through) // the reader can see how a literal is reached
		} else {
			c.reach(u.Target, u)
		}
	}
}

// Continues reports whether u's function would run on the loop if the function that uses
// it did, and no directive says to go no further.
func (c *Code) Continues(u *Use) bool {
	return u.Roles.Only(Inline|Callback|TaskBody) && (u.Callee == nil || !c.Silenced(u.Node().Pos()))
}
