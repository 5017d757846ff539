package primitives

// grantAll calls grantLoop, which must grant waiters until no eligible one is left.
//
// Each grant calls the loop's observers, and an observer may call runtime.Goexit. If grantLoop is
// cut short, grantAll calls it again so that the remaining waiters do not stay parked. grantLoop
// must therefore update its state before each grant, not after.
func grantAll(grantLoop func()) {
	returned := false
	defer func() {
		if !returned {
			grantAll(grantLoop)
		}
	}()
	grantLoop()
	returned = true
}
