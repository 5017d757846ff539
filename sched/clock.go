package sched

import (
	"math"
	"reflect"
	"sync/atomic"
	"time"

	"github.com/benbjohnson/clock"

	"github.com/baton/baton/internal/virtualtime"
)

// Forever is a duration that never passes: a wait for it sets no timer.
const Forever time.Duration = math.MaxInt64

// An instant is a time, as nanoseconds since the loop was made.
type instant int64

const never instant = math.MaxInt64

// add saturates at never.
func (i instant) add(d time.Duration) instant {
	if d > 0 && i > never-instant(d) {
		return never
	}
	return i + instant(d)
}

// A timeSource is the loop's view of its clock. Its time never goes backwards.
type timeSource struct {
	clock   clock.Clock // nil when time is only the counter in latest
	mock    *clock.Mock
	real    bool
	virtual bool
	epoch   time.Time
	latest  atomic.Int64 // an instant
}

func (s *timeSource) init(clk clock.Clock, virtual bool) {
	s.virtual = virtual
	s.mock, _ = clk.(*clock.Mock)
	if virtual && s.mock == nil {
		s.epoch = virtualtime.Epoch
		return
	}
	if clk == nil {
		clk = clock.New()
	}
	s.clock, s.epoch = clk, clk.Now()
	s.real = reflect.TypeOf(clk) == reflect.TypeOf(clock.New())
}

func (s *timeSource) movable() bool { return s.virtual || s.mock != nil }

func (s *timeSource) now() instant {
	if s.real {
		//batonvet:ignore this is the real clock
		return instant(time.Since(s.epoch)) // half the cost of Now
	}
	if s.clock != nil {
		s.reach(instant(s.clock.Now().Sub(s.epoch)))
	}
	return instant(s.latest.Load())
}

// reach records that the time is at least i.
func (s *timeSource) reach(i instant) {
	for old := s.latest.Load(); int64(i) > old && !s.latest.CompareAndSwap(old, int64(i)); {
		old = s.latest.Load()
	}
}

func (s *timeSource) wall() time.Time {
	if s.real {
		return time.Now()
	}
	latest := s.timeOf(s.now())
	if s.clock != nil {
		return latest.In(s.clock.Now().Location())
	}
	return latest
}

func (s *timeSource) timeOf(i instant) time.Time { return s.epoch.Add(time.Duration(i)) }

func (s *timeSource) instantOf(at time.Time) instant {
	if s.real && at == at.Round(0) { //nolint:staticcheck // == sees the monotonic reading, which Equal ignores
		// A plain wall time. The wall clock may have been set since the epoch.
		return s.now().add(time.Until(at)) //batonvet:ignore this is the real clock
	}
	return instant(at.Sub(s.epoch))
}

// moveTime takes mock or virtual time forward to when.
func (l *Loop) moveTime(when instant) {
	s := &l.time
	if s.mock != nil && when > s.now() {
		l.alarm.stop() // firing it would cost a real millisecond
		s.mock.Set(s.timeOf(when))
	}
	s.reach(when)
}
