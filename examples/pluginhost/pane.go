package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/baton/baton/sched"
	"github.com/baton/baton/timeout"
)

// A taskPane shows the live task tree. It does not use trace.Dump, which describes the whole tree.
// It describes only as many tasks as a screen could show, so that refreshing it does not delay
// keys.
type taskPane struct {
	job   *sched.Job // refreshes the lines
	lines []string
}

const (
	paneMaxRows         = 100
	paneMaxChildren     = 6 // for each task except the root
	paneRefreshInterval = 250 * time.Millisecond
)

func (e *editor) toggleTaskPane() {
	if e.pane != nil {
		e.pane.job.Cancel(nil)
		e.pane = nil
		return
	}
	e.pane = new(taskPane)
	e.pane.job = e.loop.Go(e.pane.keepRefreshed, sched.Name("task pane"))
}

func (p *taskPane) keepRefreshed(t *sched.Task) error {
	p.refresh(t.Loop())
	for _, err := range timeout.Tick(t, paneRefreshInterval) {
		if err != nil {
			return err
		}
		p.refresh(t.Loop())
	}
	return nil
}

func (p *taskPane) refresh(loop *sched.Loop) {
	stats := loop.Stats()
	heading := fmt.Sprintf(" %d tasks, %d ready, %d timers, longest run %v",
		stats.Tasks, stats.Ready, stats.Timers, stats.LongestRun.Round(100*time.Microsecond))
	p.lines = []string{heading}
	p.addChildren(loop.Root(), 0, paneMaxRows)
}

// addChildren adds lines for up to limit children of parent, and for their descendants.
func (p *taskPane) addChildren(parent *sched.Task, depth, limit int) {
	indent := " " + strings.Repeat("  ", depth)
	count := 0
	for child := range parent.Children() {
		count++
		if count <= limit && len(p.lines) < paneMaxRows {
			p.lines = append(p.lines, indent+child.Name()+stateSuffix(child.State()))
			p.addChildren(child, depth+1, paneMaxChildren)
		}
	}
	if count > limit {
		p.lines = append(p.lines, fmt.Sprintf("%s… and %d more", indent, count-limit))
	}
}

// stateSuffix returns the text that follows a task's name. It returns "" for an idle task.
func stateSuffix(s sched.State) string {
	sleepsForever := s.Op == "Sleep" && s.Parked && s.Left == sched.Forever
	switch {
	case s.Cause != nil:
		return " · canceled"
	case s.Status == sched.Running:
		return " · running"
	case s.Op == "" || sleepsForever:
		return ""
	case !s.Parked:
		return " · ready"
	case s.Left != sched.Forever:
		return fmt.Sprintf(" · %s, %v left", s.Op, s.Left.Round(10*time.Millisecond))
	}
	return " · " + s.Op
}
