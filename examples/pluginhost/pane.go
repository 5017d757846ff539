package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// A taskPane shows the live task tree. It reads only as much of the tree as a screen
// could show, where trace.Dump would read all of it, so its cost does not delay keys.
type taskPane struct {
	job   *sched.Job
	lines []string
}

const (
	paneRows     = 100
	paneChildren = 6 // of one task, below the top level
	paneInterval = 250 * time.Millisecond
)

func (e *editor) toggleTasks() {
	if e.pane != nil {
		e.pane.job.Cancel(nil)
		e.pane = nil
		return
	}
	e.pane = new(taskPane)
	e.pane.job = e.loop.Go(e.pane.refresh, sched.Name("task pane"))
}

func (p *taskPane) refresh(t *sched.Task) error {
	p.read(t.Loop())
	for _, err := range timeout.Tick(t, paneInterval) {
		if err != nil {
			return err
		}
		p.read(t.Loop())
	}
	return nil
}

func (p *taskPane) read(loop *sched.Loop) {
	s := loop.Stats()
	p.lines = []string{fmt.Sprintf(" %d tasks, %d ready, %d timers, longest run %v", s.Tasks, s.Ready, s.Timers, s.LongestRun.Round(100*time.Microsecond))}
	p.addChildren(loop.Root(), 0, paneRows)
}

func (p *taskPane) addChildren(parent *sched.Task, depth, limit int) {
	indent, n := " "+strings.Repeat("  ", depth), 0
	for t := range parent.Children() {
		if n++; n <= limit && len(p.lines) < paneRows {
			p.lines = append(p.lines, indent+t.Name()+describe(t.State()))
			p.addChildren(t, depth+1, paneChildren)
		}
	}
	if n > limit {
		p.lines = append(p.lines, fmt.Sprintf("%s… and %d more", indent, n-limit))
	}
}

func describe(s sched.State) string {
	switch {
	case s.Cause != nil:
		return " · cancelled"
	case s.Status == sched.Running:
		return " · running"
	case s.Op == "", s.Op == "Sleep" && s.Parked && s.Left == sched.Forever:
		return ""
	case !s.Parked:
		return " · ready"
	case s.Left != sched.Forever:
		return fmt.Sprintf(" · %s, %v left", s.Op, s.Left.Round(10*time.Millisecond))
	}
	return " · " + s.Op
}
