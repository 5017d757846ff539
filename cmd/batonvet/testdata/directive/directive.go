// Package directive has the mistakes that the directive check must report.
package directive

import "github.com/baton/baton/sched"

func malformed(t *sched.Task) {
	/* want `this directive silences nothing: write //batonvet:ignore, then the reason` */ //batonvet:ignore
	//batonvet:ignore // want `silences nothing`
	//batonvet:ingore a typo // want `silences nothing`
	//batonvet: ignore a space // want `silences nothing`
	//Batonvet:ignore a capital // want `silences nothing`
	/*batonvet:ignore a block*/ // want `silences nothing`
	//batonvet:ignore this one is valid

	// Prose may begin as the next line does.
	// batonvet: a checker.
	// It may also mention //batonvet:ignore
}
