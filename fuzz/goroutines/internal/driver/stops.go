package driver

import (
	"time"
	"unsafe"

	"github.com/baton/baton/internal/gohooks"
	"github.com/baton/baton/internal/opname"
	"github.com/baton/baton/sched"
)

// This file does on the loop what a goroutine asks for when it stops.

// serveStop returns when the goroutine may be resumed, or with the error that ends its task.
func (r *routine) serveStop() error {
	switch g := r.shared; g.Stop {
	case gohooks.StopPoint:
		return r.announce()
	case gohooks.StopBlocked:
		return r.block()
	case gohooks.StopGo:
		r.announced = nil
		return r.task.Checkpoint(opname.Go)
	case gohooks.StopYield:
		r.announced = nil
		return r.task.Yield()
	case gohooks.StopSleep:
		return r.sleep()
	case gohooks.StopWait:
		return r.waitForOthers()
	case gohooks.StopSelect:
		r.chooseCase()
	case gohooks.StopSeed:
		r.process.drawSeed()
	case gohooks.StopCall:
		r.serveCall()
	case gohooks.StopExit: // Its task ends next.
	default:
		return r.failure()
	}
	return nil
}

// announce makes the checkpoint for the goroutine's operation.
func (r *routine) announce() error {
	g := r.shared
	r.announced = firstOf(g.Objects)
	r.objects = r.process.group.appendObjects(r.objects[:0], g.Op, g.Objects)
	return r.task.Checkpoint(g.Op, r.objects...)
}

func firstOf(objects []unsafe.Pointer) unsafe.Pointer {
	if len(objects) == 0 {
		return nil
	}
	return objects[0]
}

// block waits until the goroutine is woken.
func (r *routine) block() error {
	if firstOf(r.shared.Objects) != r.announced {
		// Reports show a task's latest checkpoint, so that has to be what it waits in.
		if err := r.announce(); err != nil {
			return err
		}
	}
	return r.waitUntilWoken()
}

func (r *routine) waitUntilWoken() error {
	if r.state == active || r.state == ended {
		return nil
	}
	_, err := r.wakeUp.Wait(r.task, struct{}{})
	return err
}

// wake ends the goroutine's wait.
func (r *routine) wake() {
	r.setState(active)
	if !r.wakeUp.Empty() {
		r.wakeUp.Grant(struct{}{})
	}
}

func (r *routine) sleep() error {
	r.announced = nil
	duration := time.Duration(r.shared.Number)
	if r.state == asleep && r.wakeAt == never {
		duration = sched.Forever
	}
	err := r.task.Sleep(duration)
	if r.state == asleep {
		r.setState(active)
	}
	return err
}

// serveCall calls a function for the goroutine. To the race detector, the goroutine has called it.
func (r *routine) serveCall() {
	order := unsafe.Pointer(&r.shared.CallOrder)
	raceAcquire(order)
	r.shared.Func()
	raceRelease(order)
}
