package trace

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/baton/baton/internal/stacks"
	"github.com/baton/baton/sched"
)

// Fetch is [Dump] of the whole loop, for other goroutines. It posts to the loop and waits for the
// answer, so a call from the loop itself can only fail.
//
// If ctx ends first, the error matches ctx.Err(). Its text has the stacks of the tasks and
// callbacks that are running in the process, one of which is blocking the loop.
func Fetch(ctx context.Context, loop *sched.Loop) (Tree, error) {
	requireArg(ctx != nil, "Fetch", "context")
	requireArg(loop != nil, "Fetch", "loop")
	return queryLoop(ctx, loop, func() Tree { return Dump(loop.Root()) })
}

// queryLoop calls query on the loop, and waits for its result until ctx ends.
func queryLoop[T any](ctx context.Context, loop *sched.Loop, query func() T) (T, error) {
	var zero T
	results := make(chan T, 1)
	err := loop.Post(func() {
		select {
		case <-ctx.Done(): // Answering the requests that piled up in a stall would prolong it.
		default:
			results <- query()
		}
	})
	if errors.Is(err, sched.ErrClosed) {
		return zero, fmt.Errorf("trace: %w", err)
	}
	if err != nil {
		return zero, stallError(err) // The inbox is full, which is itself a sign of a stall.
	}
	select {
	case result := <-results:
		return result, nil
	case <-ctx.Done():
		return zero, stallError(ctx.Err())
	}
}

// stallError wraps cause with the stacks that may be blocking a loop. An offloaded function does
// not block a loop, so its stack is left out.
func stallError(cause error) error {
	explanation := "No task or callback is running, so perhaps nothing is driving the loop."
	busy := slices.DeleteFunc(stacks.Busy(), stacks.IsOffload)
	if len(busy) > 0 {
		explanation = "Running in this process:\n\n" + strings.Join(busy, "\n\n")
	}
	return fmt.Errorf("trace: the loop did not answer: %w\n%s", cause, explanation)
}
