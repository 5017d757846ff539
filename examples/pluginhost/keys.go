package main

import (
	"slices"
	"strings"

	tea "charm.land/bubbletea/v2"
)

const keyHelp = "^S save  ^Q quit  ^W close  ^N next  ^T tasks  ^E command"

// pageRows is how many lines Page Up and Page Down move the cursor.
const pageRows = 20

// editingKeys holds the action of each key that moves the cursor or edits the text.
var editingKeys = map[string]func(*text){
	"left":      (*text).moveLeft,
	"right":     (*text).moveRight,
	"home":      (*text).moveToLineStart,
	"end":       (*text).moveToLineEnd,
	"up":        func(t *text) { t.moveRows(-1) },
	"down":      func(t *text) { t.moveRows(1) },
	"pgup":      func(t *text) { t.moveRows(-pageRows) },
	"pgdown":    func(t *text) { t.moveRows(pageRows) },
	"backspace": (*text).deleteBackward,
	"ctrl+h":    (*text).deleteBackward,
	"delete":    (*text).deleteForward,
	"enter":     func(t *text) { t.insert("\n") },
	"ctrl+j":    func(t *text) { t.insert("\n") },
	"tab":       func(t *text) { t.insert("\t") },
}

func (m *model) handleKey(key tea.KeyPressMsg) {
	e := m.editor
	name := key.String()
	confirmed := m.confirmKey == name
	m.confirmKey = ""

	switch {
	case e.quitting:
		// Ignore the keys that arrive before the program has ended.
	case key.Text != "":
		m.edit(func(t *text) { t.insert(key.Text) })
	case m.prompt != nil && name == "enter":
		e.runCommand(m.prompt.String())
		m.prompt = nil
	case editingKeys[name] != nil:
		m.edit(editingKeys[name])
	case name == "esc":
		m.prompt = nil
	case name == "ctrl+e":
		m.prompt = newText("")
	case name == "ctrl+s":
		e.currentBuffer().save(refuseIfChanged)
	case name == "ctrl+n":
		e.current = (e.current + 1) % len(e.buffers)
	case name == "ctrl+t":
		e.toggleTaskPane()
	case name == "ctrl+w" && len(e.buffers) > 1:
		if ok := m.tryDiscard(name, confirmed, e.currentBuffer()); ok {
			e.closeCurrentBuffer()
		}
	case name == "ctrl+w", name == "ctrl+q", name == "ctrl+c":
		e.quitting = m.tryDiscard(name, confirmed, e.buffers...)
	}
}

// edit applies a change to the prompt if it is open, and otherwise to the current buffer.
func (m *model) edit(change func(*text)) {
	if m.prompt != nil {
		change(m.prompt)
	} else if !m.editor.quitting {
		m.editor.currentBuffer().edit(change)
	}
}

// tryDiscard marks the buffers' unsaved changes as discarded, and reports true. But if there are
// such changes and the user has not confirmed, it asks for the key again and reports false.
func (m *model) tryDiscard(key string, confirmed bool, buffers ...*buffer) bool {
	if i := slices.IndexFunc(buffers, (*buffer).needsSave); i >= 0 && !confirmed {
		m.confirmKey = key
		m.editor.showMessage("%s has unsaved changes: press %s again to discard them", buffers[i].name(), key)
		return false
	}
	for _, b := range buffers {
		b.discarded = b.needsSave()
	}
	return true
}

// runCommand runs a line that was typed at the prompt.
func (e *editor) runCommand(line string) {
	command, arg, _ := strings.Cut(strings.TrimSpace(line), " ")
	arg = strings.TrimSpace(arg)
	switch {
	case command == "open" && arg != "":
		e.openPath(arg)
	case command == "load" && arg != "":
		e.loadPlugin(arg)
	case command == "unload" && arg != "":
		e.unloadPlugin(arg)
	case command == "overwrite":
		e.currentBuffer().save(overwriteIfChanged)
	default:
		e.showMessage("the commands are: open PATH, load PLUGIN, unload PLUGIN, overwrite")
	}
}
