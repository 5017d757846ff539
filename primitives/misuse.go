package primitives

// mustHaveFunc panics, naming the call, unless the call's function argument is present.
func mustHaveFunc(present bool, call string) {
	if !present {
		panic("primitives: " + call + " with a nil function")
	}
}
