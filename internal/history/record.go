// Package history is the stored past of an organization: its records, their format in AccessLog objects, and
// the state that replaying them gives. It does no I/O.
//
//	record.go   what a record says
//	state.go    who holds what at one time, and the records between two states
//	log.go      the state at a past time, or why that is not known
//	segment.go  how records are packed into AccessLogs
package history

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	v1 "github.com/rolesync/rolesync/api/v1"
)

// Version is that of the format. Stored records must stay readable, so a field is never renamed, and a change
// that an earlier reader would misread takes a new version.
const Version = 1

// Type is what a record is about.
type Type string

// Changes of access. Before and After are a person's roles, unless said otherwise.
const (
	RolesChanged   Type = "RolesChanged"
	AccountCreated Type = "AccountCreated"
	AccountDeleted Type = "AccountDeleted"
	// AccountUpdated has what differs in Before and After, as in "username jane". Person is the new state.
	AccountUpdated Type = "AccountUpdated"
	// ScopesChanged and ManagerRolesChanged have only what was lost and gained. No listing shows either, so
	// they are not part of a State.
	ScopesChanged       Type = "ScopesChanged"
	ManagerRolesChanged Type = "ManagerRolesChanged"
	// These three have the role's permissions in Before and After.
	RoleCreated Type = "RoleCreated"
	RoleUpdated Type = "RoleUpdated"
	RoleDeleted Type = "RoleDeleted"
)

// Records that are no change of access.
const (
	// BaselinePart is a part of the whole state.
	BaselinePart Type = "Baseline"
	// From GapStarted to GapEnded nothing could be read. Message says why.
	GapStarted Type = "GapStarted"
	GapEnded   Type = "GapEnded"
	// Checkpoint says that the organization was still being watched.
	Checkpoint Type = "Checkpoint"
	// Notice is for notifications. Its Cause is Expiring or Stalled.
	Notice Type = "Notice"
)

// Record is one entry of a connection's history.
type Record struct {
	// Sequence counts the connection's records from 1.
	Sequence int64 `json:"sequence"`
	// Time is when a read first showed the change.
	Time time.Time `json:"time"`
	Type Type      `json:"type"`
	// Person.Roles and Role.Permissions are empty here; see Before and After.
	Person *Person  `json:"person,omitempty"`
	Role   *Role    `json:"role,omitempty"`
	Before []string `json:"before,omitempty"`
	After  []string `json:"after,omitempty"`
	Why
	Message  string    `json:"message,omitempty"`
	Baseline *Baseline `json:"baseline,omitempty"`
}

// Why is the origin of a change.
type Why struct {
	Cause v1.Cause `json:"cause,omitempty"`
	// Object is as in "UserRoleBinding team/jane". For a child, it is the parent.
	Object string `json:"object,omitempty"`
	Group  string `json:"group,omitempty"`
	Reason string `json:"reason,omitempty"`
	// Author is a Git revision, a field manager, a vendor's name for a user or key, or UnknownAuthor.
	Author string `json:"author,omitempty"`
	// Inferred says that the change was found after a restart, and that its cause is read from the objects.
	Inferred bool `json:"inferred,omitempty"`
}

// UnknownAuthor is the author of a change that shows none.
const UnknownAuthor = "unknown"

// Person is an account.
type Person struct {
	ID       string `json:"id"`
	Username string `json:"username,omitempty"`
	Email    string `json:"email,omitempty"`
	Owner    bool   `json:"owner,omitempty"`
	Disabled bool   `json:"disabled,omitempty"`
	// Roles are sorted.
	Roles []string `json:"roles,omitempty"`
}

// Label is how messages name the person.
func (p Person) Label() string { return cmp.Or(p.Username, p.Email, p.ID) }

// Role is a named set of permissions.
type Role struct {
	Name               string `json:"name"`
	BuiltIn            bool   `json:"builtIn,omitempty"`
	PermissionsUnknown bool   `json:"permissionsUnknown,omitempty"`
	// Permissions are sorted, and leave out those that are only implied.
	Permissions []string `json:"permissions,omitempty"`
}

// Organization says where the records are from.
type Organization struct {
	Backend string `json:"backend"`
	URL     string `json:"url"`
	// ID is empty where a server is one organization.
	ID string `json:"id,omitempty"`
}

// Baseline is one part of a State. Parts count from 1.
type Baseline struct {
	Part         int          `json:"part"`
	Parts        int          `json:"parts"`
	Organization Organization `json:"organization"`
	Roles        []Role       `json:"roles,omitempty"`
	People       []Person     `json:"people,omitempty"`
}

// IsChange reports whether the record is a change of access.
func (r Record) IsChange() bool { return r.Type != Notice && (r.Person != nil || r.Role != nil) }

// ShowsWatching reports whether the record says anything of what was seen at its time. A notice does not,
// because a manager that has just started can save one before it has read the backend.
func (r Record) ShowsWatching() bool { return r.Type != Notice }

// Gained is what After has and Before lacks.
func (r Record) Gained() []string { return without(r.After, r.Before) }

// Lost is what Before has and After lacks.
func (r Record) Lost() []string { return without(r.Before, r.After) }

func without(items, others []string) []string {
	return slices.DeleteFunc(slices.Clone(items), func(item string) bool { return slices.Contains(others, item) })
}

// Describe says in a line what happened. It holds users' text as it is, so the caller must escape it.
func (r Record) Describe() string {
	list := func(items []string, none string) string { return cmp.Or(strings.Join(items, ", "), none) }
	switch r.Type {
	case RolesChanged:
		return fmt.Sprintf("%s: %s -> %s", r.Person.Label(), list(r.Before, "no role"), list(r.After, "no role"))
	case AccountCreated:
		return fmt.Sprintf("%s: account created, with %s", r.Person.Label(), list(r.After, "no role"))
	case AccountDeleted:
		return fmt.Sprintf("%s: account deleted, with %s", r.Person.Label(), list(r.Before, "no role"))
	case AccountUpdated:
		return fmt.Sprintf("%s: %s -> %s", r.Person.Label(), list(r.Before, ""), list(r.After, ""))
	case ScopesChanged, ManagerRolesChanged:
		return r.Person.Label() + ": " + r.difference()
	case RoleCreated:
		return fmt.Sprintf("role %s: created, with %s", r.Role.Name, list(r.After, "no permission"))
	case RoleUpdated:
		return fmt.Sprintf("role %s: %s", r.Role.Name, cmp.Or(r.difference(), "updated"))
	case RoleDeleted:
		return fmt.Sprintf("role %s: deleted", r.Role.Name)
	default:
		return cmp.Or(r.Message, string(r.Type))
	}
}

func (r Record) difference() string {
	var parts []string
	if gained := r.Gained(); len(gained) > 0 {
		parts = append(parts, "gains "+strings.Join(gained, ", "))
	}
	if lost := r.Lost(); len(lost) > 0 {
		parts = append(parts, "loses "+strings.Join(lost, ", "))
	}
	return strings.Join(parts, "; ")
}

// Check refuses a record that lacks what its type promises, as one from an edited file may.
func (r Record) Check() error {
	complete := true
	switch r.Type {
	case RolesChanged, AccountCreated, AccountDeleted, AccountUpdated, ScopesChanged, ManagerRolesChanged:
		complete = r.Person != nil
	case RoleCreated, RoleUpdated, RoleDeleted:
		complete = r.Role != nil
	case BaselinePart:
		complete = r.Baseline != nil
	case GapStarted, GapEnded, Checkpoint, Notice:
	default:
		return fmt.Errorf("record %d has the type %q, which this version does not know; upgrade", r.Sequence, r.Type)
	}
	if !complete || r.Time.IsZero() {
		return fmt.Errorf("record %d is incomplete", r.Sequence)
	}
	return nil
}
