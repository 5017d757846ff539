package executor

import (
	"fmt"
	"slices"
	"strings"
)

// Overflow is the policy that TrySubmit follows when the executor is full. It has no effect on
// [Port.Submit], which always waits for room.
type Overflow int

// Some of these policies behave alike. They are separate values so that a [Rejection] can report
// the one that was configured.
const (
	// Reject, written "reject", refuses the new job with [ErrFull].
	Reject Overflow = iota

	// DropNewest, written "drop_newest", behaves like Reject.
	DropNewest

	// Block, written "block", behaves like Reject. Despite its name it does not block, because
	// TrySubmit never waits. To wait for room, call [Port.Submit], which waits under every policy.
	Block

	// DropOldest, written "drop_oldest", cancels the oldest pending job to make room for the new
	// one. If no job is pending, it behaves like Reject.
	DropOldest

	// Overwrite, written "overwrite", behaves like DropOldest.
	Overwrite

	// FailFast, written "fail_fast", refuses the new job with [ErrCapacityExceeded].
	FailFast
)

var overflowNames = policyNames{
	kind:  "overflow policy",
	names: []string{"reject", "drop_newest", "block", "drop_oldest", "overwrite", "fail_fast"},
}

// String returns the policy's name.
func (o Overflow) String() string { return overflowNames.name(int(o)) }

// MarshalText returns the policy's name.
func (o Overflow) MarshalText() ([]byte, error) { return overflowNames.marshal(int(o)) }

// UnmarshalText parses a policy's name. It ignores case, and accepts "-" in place of "_". Empty
// text means [Reject].
func (o *Overflow) UnmarshalText(text []byte) error {
	i, err := overflowNames.parse(text)
	if err != nil {
		return err
	}
	*o = Overflow(i)
	return nil
}

func (o Overflow) dropsOldest() bool { return o == DropOldest || o == Overwrite }

// A ShutdownPolicy says what happens to the pending jobs when the executor shuts down.
type ShutdownPolicy int

// Under either policy, active jobs run until they return.
const (
	// Drain, written "drain", runs the pending jobs.
	Drain ShutdownPolicy = iota

	// CancelPending, written "cancel_pending", cancels the pending jobs. It may also be written
	// "cancel" or "discard_pending".
	CancelPending
)

var (
	shutdownNames = policyNames{kind: "shutdown policy", names: []string{"drain", "cancel_pending"}}

	// shutdownNamesWithAliases adds the other spellings of CancelPending, for parsing.
	shutdownNamesWithAliases = policyNames{
		kind:  shutdownNames.kind,
		names: slices.Concat(shutdownNames.names, []string{"cancel", "discard_pending"}),
	}
)

// String returns the policy's name, "drain" or "cancel_pending".
func (p ShutdownPolicy) String() string { return shutdownNames.name(int(p)) }

// MarshalText returns the policy's name, "drain" or "cancel_pending".
func (p ShutdownPolicy) MarshalText() ([]byte, error) { return shutdownNames.marshal(int(p)) }

// UnmarshalText parses a policy's name. It ignores case, and accepts "-" in place of "_". Empty
// text means [Drain].
func (p *ShutdownPolicy) UnmarshalText(text []byte) error {
	i, err := shutdownNamesWithAliases.parse(text)
	if err != nil {
		return err
	}
	*p = min(ShutdownPolicy(i), CancelPending) // Every index past CancelPending is an alias of it.
	return nil
}

// policyNames converts the values of one policy type to and from text.
type policyNames struct {
	kind  string   // what error messages call the type
	names []string // indexed by value
}

func (p policyNames) name(value int) string {
	if value < 0 || value >= len(p.names) {
		return fmt.Sprintf("%s(%d)", p.kind, value)
	}
	return p.names[value]
}

func (p policyNames) marshal(value int) ([]byte, error) {
	if value < 0 || value >= len(p.names) {
		return nil, fmt.Errorf("executor: there is no %s %d", p.kind, value)
	}
	return []byte(p.names[value]), nil
}

// parse returns the value that text names. Empty text names the default value, 0.
func (p policyNames) parse(text []byte) (int, error) {
	name := strings.ToLower(strings.TrimSpace(string(text)))
	name = strings.ReplaceAll(name, "-", "_")
	if name == "" {
		return 0, nil
	}
	value := slices.Index(p.names, name)
	if value < 0 {
		return 0, fmt.Errorf("executor: unknown %s %q: use one of %s", p.kind, text, strings.Join(p.names, ", "))
	}
	return value, nil
}
