package preview

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/cli/text"
	"github.com/rolesync/rolesync/internal/plan"
)

// Event is what happens to a grant at a time.
type Event string

// The events. CalledOff is a start that no longer happens as it was scheduled.
const (
	Start     Event = "start"
	End       Event = "end"
	CalledOff Event = "calledOff"
)

// eventOrder puts a handover's end before its start.
var eventOrder = []Event{CalledOff, End, Start}

// ScheduleChange is a future start or end that the change brings, or a start that it takes away.
type ScheduleChange struct {
	Place
	At    time.Time `json:"at"`
	Event Event     `json:"event"`
	User  string    `json:"user"`
	dryrun.Expiry
	Priority int32  `json:"priority,omitempty"`
	Paused   bool   `json:"paused,omitempty"`
	Group    string `json:"group,omitempty"`
	Reason   string `json:"reason,omitempty"`
}

func compareSchedule(a, b ScheduleChange) int {
	return cmp.Or(a.At.Compare(b.At), cmp.Compare(slices.Index(eventOrder, a.Event), slices.Index(eventOrder, b.Event)),
		cmp.Compare(strings.ToLower(a.User), strings.ToLower(b.User)), cmp.Compare(a.Role, b.Role))
}

// windowKey is the same for two windows that give the same access.
type windowKey struct {
	user, gives string
	from        int64
	priority    int32
	paused      bool
}

func keyOf(w dryrun.Window) windowKey {
	return windowKey{user: cmp.Or(w.UserID, w.User), gives: w.String(), from: w.From.Unix(), priority: w.Priority, paused: w.Paused}
}

// addWindows compares the Scheduled bindings. If the current ones are not known, every window counts as new.
func (c comparison) addWindows(before, after []dryrun.Window) {
	had, has := map[windowKey]dryrun.Window{}, map[windowKey]bool{}
	for _, window := range before {
		had[keyOf(window)] = window
	}
	for _, window := range after {
		key := keyOf(window)
		old, existed := had[key]
		if window.Obstacle != "" && window.Obstacle != old.Obstacle {
			c.warn("role %q is scheduled for %q, but as things stand it will fail, because %s", window.Role, window.User, window.Obstacle)
		}
		if !existed && !has[key] {
			if c.addEvent(Start, window.From, window); window.Temporary() {
				c.addEvent(End, window.Until, window)
			}
		}
		has[key] = true
	}
	for _, window := range before {
		if key := keyOf(window); !has[key] {
			has[key] = true
			c.addEvent(CalledOff, window.From, window)
		}
	}
}

// addNewEnds puts the ends of grants that have begun among the windows.
func (c comparison) addNewEnds() {
	for _, change := range c.Temporary {
		for _, expiry := range change.After {
			if expiry.Temporary() && !slices.ContainsFunc(change.Before, expiry.Equal) {
				c.addEvent(End, expiry.Until, dryrun.Window{User: change.User, Expiry: expiry})
			}
		}
	}
}

func (c comparison) addEvent(event Event, at time.Time, w dryrun.Window) {
	c.Schedule = append(c.Schedule, ScheduleChange{
		At: at, Event: event, User: w.User, Expiry: w.Expiry, Priority: w.Priority, Paused: w.Paused, Group: w.Group, Reason: w.Reason,
	})
}

// countWindows counts the starts that are added or called off. A new end of a present grant counts under Temporary.
func (p *Preview) countWindows() (count int) {
	for _, change := range p.Schedule {
		if change.Event != End {
			count++
		}
	}
	return count
}

func (c ScheduleChange) describe() string {
	if c.Event == End {
		return c.Role
	}
	words := c.String()
	if c.Group != "" {
		words += ", through group " + c.Group
	}
	if c.Priority != 0 {
		words += fmt.Sprintf(", priority %d", c.Priority)
	}
	if c.Paused {
		words += ", unless still paused"
	}
	if c.Reason != "" {
		words += "; reason: " + c.Reason
	}
	return words
}

// entry has the time as its subject, so that the entries of several organizations stay in order.
func (c ScheduleChange) entry() entry {
	at, verb, style := plan.Timestamp(c.At), "starts", text.Green
	switch c.Event {
	case End:
		verb, style = "ends", text.Red
	case CalledOff:
		verb, style = "called off", text.Yellow
	case Start:
	}
	e := entry{subject: at, in: c.connections(), change: verb + " " + c.Role}
	e.addText(style, "%s  %-10s  %s: %s", at, verb, c.User, c.describe())
	e.addMarkdown(at+" **"+verb+"** %s: %s", c.User, c.describe())
	return e
}
