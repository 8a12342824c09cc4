// Package preview describes what a dry run changed, for a reviewer: the roles, then the people.
package preview

import (
	"fmt"
	"slices"

	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/plan"
)

// Preview is what applying would do.
type Preview struct {
	Organizations []access.Organization `json:"organizations"`

	Roles     []RoleChange    `json:"roles"`
	Accounts  []AccountChange `json:"accounts"`
	People    []PersonChange  `json:"people"`
	Temporary []ExpiryChange  `json:"temporary"`
	Refused   []Refusal       `json:"refused"`
	Warnings  []string        `json:"warnings"`
	// Schedule is in the order of time.
	Schedule []ScheduleChange `json:"schedule,omitempty"`
	// Writes are in one possible order; the operator may choose another.
	Writes []Write `json:"writes"`
}

// Action is what happens to a role or an account.
type Action string

// The actions.
const (
	Create Action = "create"
	Update Action = "update"
	Delete Action = "delete"
)

// Difference is the permissions that come and go, implied ones included.
type Difference struct {
	Gained []string `json:"gained"`
	Lost   []string `json:"lost"`
}

func differenceOf(before, after []string) Difference {
	return Difference{Gained: append([]string{}, plan.Without(after, before)...), Lost: append([]string{}, plan.Without(before, after)...)}
}

func (d Difference) empty() bool { return len(d.Gained)+len(d.Lost) == 0 }

// RoleChange is a role that is created, updated or deleted.
type RoleChange struct {
	Place
	Role   string `json:"role"`
	Action Action `json:"action"`
	Difference
	// Details are the changes to anything but permissions.
	Details []string `json:"details,omitempty"`
}

// AccountChange is a write to an account.
type AccountChange struct {
	Place
	User   string `json:"user"`
	Action Action `json:"action"`
	Before string `json:"before"`
	After  string `json:"after"`
}

// PersonChange is someone whose roles, permissions or scopes change.
type PersonChange struct {
	Place
	User        string   `json:"user"`
	RolesBefore []string `json:"rolesBefore"`
	RolesAfter  []string `json:"rolesAfter"`
	Email       string   `json:"email,omitempty"`
	// GroupsBefore and GroupsAfter map a role to the groups through which the person holds it.
	GroupsBefore map[string][]string `json:"groupsBefore,omitempty"`
	GroupsAfter  map[string][]string `json:"groupsAfter,omitempty"`
	Difference
	// UnknownRoles are left out of the difference, since the backend does not show their permissions.
	UnknownRoles []string `json:"unknownRoles,omitempty"`
	// Scopes is nil where the backend has none.
	Scopes *ScopeChange `json:"scopes,omitempty"`
	// NoZone says that the person's role will apply in no zone, so most of its permissions give nothing.
	NoZone bool `json:"noZone,omitempty"`
}

func (c PersonChange) gains() bool {
	gained, _, _ := c.Scopes.describe()
	return len(c.Gained)+len(gained) > 0
}

func (c PersonChange) loses() bool {
	_, lost, _ := c.Scopes.describe()
	return len(c.Lost)+len(lost) > 0
}

// Refusal is an object that admission would turn away, or that would not become Ready.
type Refusal struct {
	Place
	Object  string `json:"object"`
	Reason  string `json:"reason"`
	Message string `json:"message"`
	// Child is set if the problem is that of an object which Object makes, and Member if that is a binding.
	Child  string `json:"child,omitempty"`
	Member string `json:"member,omitempty"`
}

// Write is one request that changes the backend.
type Write struct {
	Place
	Action plan.Action `json:"action"`
	Role   string      `json:"role,omitempty"`
	Scope  string      `json:"scope,omitempty"`
	User   string      `json:"user,omitempty"`
	By     string      `json:"by"`
}

// Differs reports whether applying changes anything at the backend, now or later, or is refused.
func (p *Preview) Differs() bool {
	return len(p.Writes)+len(p.Temporary)+len(p.Schedule)+len(p.Refused) > 0
}

func newPreview() *Preview {
	return &Preview{
		Roles: []RoleChange{}, Accounts: []AccountChange{}, People: []PersonChange{}, Temporary: []ExpiryChange{},
		Refused: []Refusal{}, Warnings: []string{}, Writes: []Write{},
	}
}

// warn says each thing once.
func (p *Preview) warn(format string, args ...any) {
	if warning := fmt.Sprintf(format, args...); !slices.Contains(p.Warnings, warning) {
		p.Warnings = append(p.Warnings, warning)
	}
}
