package main

import (
	"time"

	tea "charm.land/bubbletea/v2"
)

// pollBudget is the longest that tasks keep a key waiting, but for one that overruns.
const pollBudget = time.Millisecond

// A model is the editor as Bubble Tea sees it. Update drives the loop, so Update, View
// and every task take turns, and share the editor with no lock.
type model struct {
	*editor
	width, height int
	prompt        *text  // the command being typed, if one is
	warned        string // the key that will discard changes if it is pressed again now
}

type wakeMsg struct{}

// awaitWake runs on a goroutine of Bubble Tea's. Either it or rest is always under way.
func (m *model) awaitWake() tea.Msg {
	if _, open := <-m.loop.Wake(); !open {
		return nil
	}
	return wakeMsg{}
}

// rest lets a busy loop's processor go idle for a moment. Bubble Tea's reader wakes its
// decoder and then blocks in a system call; with two processors, and the other one never
// idle, nothing would run the decoder for 10 to 20 ms.
func (m *model) rest() tea.Msg {
	time.Sleep(pollBudget / 5)
	return wakeMsg{}
}

func (m *model) Init() tea.Cmd { return m.awaitWake }

func (m *model) Update(msg tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := msg.(type) {
	case wakeMsg:
		if more := m.loop.Poll(pollBudget); more {
			return m, m.rest
		}
		return m, m.awaitWake
	case tea.WindowSizeMsg:
		m.width, m.height = msg.Width, msg.Height
	case tea.PasteMsg:
		m.warned = ""
		m.edit(func(t *text) { t.insert(msg.Content) })
	case tea.KeyPressMsg:
		m.press(msg)
	}
	if m.quitting {
		return m, tea.Quit
	}
	return m, nil
}
