package main

import (
	"time"

	tea "charm.land/bubbletea/v2"
)

// pollBudget is how long tasks may run before Update returns to handle keys. A task is never
// preempted, so a single long one can overrun it.
const pollBudget = time.Millisecond

// A model connects the editor to Bubble Tea, which owns the program's main loop.
//
// Update drives the Baton loop by calling Poll. So Update, View and all the tasks take turns, and
// they share the editor without locks. At all times exactly one command is pending that will send
// the next wakeMsg: waitForWake if the loop is idle, or pauseBriefly if it has more work.
type model struct {
	editor        *editor
	width, height int
	prompt        *text  // the command being typed, or nil
	confirmKey    string // the key that will discard changes if it is the next one pressed
}

// A wakeMsg makes Update poll the loop.
type wakeMsg struct{}

func (m *model) Init() tea.Cmd { return m.waitForWake }

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case wakeMsg:
		if more := m.editor.loop.Poll(pollBudget); more {
			return m, pauseBriefly
		}
		return m, m.waitForWake
	case tea.WindowSizeMsg:
		m.width, m.height = msg.Width, msg.Height
	case tea.PasteMsg:
		m.confirmKey = ""
		m.edit(func(t *text) { t.insert(msg.Content) })
	case tea.KeyPressMsg:
		m.handleKey(msg)
	}
	if m.editor.quitting {
		return m, tea.Quit
	}
	return m, nil
}

// waitForWake is a command that waits until the loop has work. Bubble Tea runs it on another
// goroutine, where Wake is safe to call.
func (m *model) waitForWake() tea.Msg {
	if _, open := <-m.editor.loop.Wake(); !open {
		return nil
	}
	return wakeMsg{}
}

// pauseBriefly is a command that lets the processor go idle for a moment between the polls of a
// busy loop.
//
// Without the pause, keys can lag on a machine with two processors. Bubble Tea's input reader wakes
// its decoder goroutine, and then blocks in a system call. If the other processor never goes idle,
// nothing runs the decoder for 10 to 20 ms.
func pauseBriefly() tea.Msg {
	time.Sleep(pollBudget / 5)
	return wakeMsg{}
}
