package trace

// requireArg panics unless present is true, saying that call was given a nil argument.
func requireArg(present bool, call, argument string) {
	if !present {
		panic("trace: " + call + " with a nil " + argument)
	}
}
