// Package harness is what the batontest command links into a test binary. It searches each subject,
// which is a call of synctest.Test or, with -all, a whole test.
//
// A search ends goroutines without running their deferred calls, and runs a test many times. Either
// could break the package's other tests, so it happens in child processes, which are the same binary
// started again with a job. The parent, which go test started, goes through these stages:
//
//  1. It replays the subject's saved failures, or the token in BATON_REPLAY, each in a child.
//  2. One child makes the whole search, and shrinks what it finds.
//  3. The parent confirms that failure in a fresh child, and reports it.
//  4. If the child's runs affected each other, the parent searches with a child for each run.
//  5. Unless the subject has failed, the parent runs it once itself, for its output and its effects.
//
// The files follow the path of a subject:
//
//	handler.go                          where package testing calls in
//	parent.go, inquiry.go, replay.go    the stages, which end in a verdict
//	launch.go, childprocess.go          a child, as its parent sees it
//	remote.go                           a runner that makes each run in a child
//	messages.go, child.go               the jobs, and the child's side of each
//	explore.go                          the search and its budget, with either runner
//	subject.go, attempt.go              a subject as a scenario, and one run of it
package harness
