package primitives

// grantAll calls loop, which grants waiters until there are no more that it should. Each grant
// calls the observers, and one of those may call runtime.Goexit. Then loop is called again, so
// that the other waiters are not left parked.
func grantAll(loop func()) {
	returned := false
	defer func() {
		if !returned {
			grantAll(loop)
		}
	}()
	loop()
	returned = true
}
