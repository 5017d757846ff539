package keyed

// mustHave panics, naming the call and its argument, unless that argument is present.
func mustHave(present bool, call, argument string) {
	if !present {
		panic("keyed: " + call + " with a nil " + argument)
	}
}
