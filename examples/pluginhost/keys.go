package main

import (
	"slices"
	"strings"

	tea "charm.land/bubbletea/v2"
)

const help = "^S save  ^Q quit  ^W close  ^N next  ^T tasks  ^E command"

var textKeys = map[string]func(*text){
	"left": (*text).left, "right": (*text).right, "home": (*text).home, "end": (*text).end,
	"up": func(t *text) { t.moveRows(-1) }, "down": func(t *text) { t.moveRows(1) },
	"pgup": func(t *text) { t.moveRows(-20) }, "pgdown": func(t *text) { t.moveRows(20) },
	"backspace": (*text).backspace, "ctrl+h": (*text).backspace, "delete": (*text).delete,
	"enter": func(t *text) { t.insert("\n") }, "ctrl+j": func(t *text) { t.insert("\n") },
	"tab": func(t *text) { t.insert("\t") },
}

func (m *model) press(key tea.KeyPressMsg) {
	name, again := key.String(), m.warned == key.String()
	m.warned = ""
	switch {
	case m.quitting:
	case key.Text != "":
		m.edit(func(t *text) { t.insert(key.Text) })
	case m.prompt != nil && name == "enter":
		m.command(m.prompt.String())
		m.prompt = nil
	case textKeys[name] != nil:
		m.edit(textKeys[name])
	case name == "esc":
		m.prompt = nil
	case name == "ctrl+e":
		m.prompt = newText("")
	case name == "ctrl+s":
		m.buffer().save(false)
	case name == "ctrl+n":
		m.current = (m.current + 1) % len(m.buffers)
	case name == "ctrl+t":
		m.toggleTasks()
	case name == "ctrl+w" && len(m.buffers) > 1:
		if m.mayDiscard(name, again, m.buffer()) {
			m.closeBuffer()
		}
	case name == "ctrl+w", name == "ctrl+q", name == "ctrl+c":
		m.quitting = m.mayDiscard(name, again, m.buffers...)
	}
}

func (m *model) edit(change func(*text)) {
	if m.prompt != nil {
		change(m.prompt)
	} else if !m.quitting {
		m.buffer().edit(change)
	}
}

// mayDiscard wants the key a second time if that would lose changes.
func (m *model) mayDiscard(key string, again bool, buffers ...*buffer) bool {
	if i := slices.IndexFunc(buffers, (*buffer).unsaved); i >= 0 && !again {
		m.warned = key
		m.say("%s has unsaved changes: press %s again to discard them", buffers[i].name(), key)
		return false
	}
	for _, b := range buffers {
		b.discarded = b.unsaved()
	}
	return true
}

func (m *model) command(line string) {
	verb, object, _ := strings.Cut(strings.TrimSpace(line), " ")
	switch object = strings.TrimSpace(object); {
	case verb == "open" && object != "":
		m.openPath(object)
	case verb == "load" && object != "":
		m.load(object)
	case verb == "unload" && object != "":
		m.unload(object)
	case verb == "overwrite":
		m.buffer().save(true)
	default:
		m.say("the commands are: open PATH, load PLUGIN, unload PLUGIN, overwrite")
	}
}
