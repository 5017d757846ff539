package sched

// A bell is a channel of signals that coalesce. It is made when someone first listens,
// which in a short loop in virtual time nobody does. The inbox's lock guards it.
type bell struct {
	ch           chan struct{}
	rung, closed bool // until there is a channel
}

func (b *bell) channel() <-chan struct{} {
	if b.ch == nil {
		b.ch = make(chan struct{}, 1)
		if b.closed {
			close(b.ch)
		} else if b.rung {
			b.ring()
		}
	}
	return b.ch
}

func (b *bell) ring() {
	b.rung = true
	select {
	case b.ch <- struct{}{}:
	default:
	}
}

func (b *bell) hush() {
	b.rung = false
	select {
	case <-b.ch:
	default:
	}
}

func (b *bell) close() {
	b.hush()
	if b.closed = true; b.ch != nil {
		close(b.ch)
	}
}
