package plan

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	v1 "github.com/rolesync/rolesync/api/v1"
	"github.com/rolesync/rolesync/internal/backend"
)

// wantedRole is the role that an object asks for.
func (c *Connection) wantedRole(role *v1.OrgRole, stated StatedPermissions) backend.Role {
	wanted := backend.Role{
		Name:        c.RoleName(role),
		DisplayName: strings.TrimSpace(role.Spec.DisplayName),
		Description: strings.TrimSpace(role.Spec.Description),
		Mark:        c.Mark(role.Namespace),
		Permissions: c.Permissions(stated.All()),
	}
	_, wanted.BuiltIn = c.BuiltIn(wanted.Name)
	if extra := role.Spec.OrgStack; extra != nil {
		wanted.IsDefault, wanted.Metadata = extra.IsDefault, plainTexts(extra.Metadata)
	}
	return wanted
}

// RoleChanges lists how have differs from want.
func (c *Connection) RoleChanges(have, want backend.Role) []Change {
	changes := c.permissionChanges(have, want)
	differ := func(field, before, after string) {
		if before != after {
			changes = append(changes, Change{Field: field, Before: strconv.Quote(before), After: strconv.Quote(after)})
		}
	}
	if want.DisplayName != "" {
		differ("displayName", have.DisplayName, want.DisplayName)
	}
	differ("description", singleSpaced(have.Description), singleSpaced(want.Description))
	differ("isDefault", strconv.FormatBool(have.IsDefault), strconv.FormatBool(want.IsDefault))
	if !maps.Equal(have.Metadata, want.Metadata) {
		changes = append(changes, Change{
			Field: "metadata", Before: fmt.Sprintf("%q", have.Metadata), After: fmt.Sprintf("%q", want.Metadata),
		})
	}
	differ("mark", string(have.Mark), string(want.Mark))
	return changes
}

// RoleWriteEffect reads the backend's answer to a role write: whether the role differs from what was sent,
// and whether the write changed it at all.
func (c *Connection) RoleWriteEffect(step *Step, stored backend.Role) (differs, changed bool) {
	if step.Action == CreateRole {
		// A backend may need a second write for the display name.
		return len(c.permissionChanges(stored, step.Role)) > 0, true
	}
	changes := c.RoleChanges(stored, step.Role)
	after, _ := describeChanges(changes)
	return len(changes) > 0, after != step.Before
}

func (c *Connection) permissionChanges(have, want backend.Role) []Change {
	before, after := c.Effective(have.Permissions), c.Effective(want.Permissions)
	if slices.Equal(before, after) {
		return nil
	}
	// For long sets, show only the permissions that differ.
	const shownWhole = 8
	if max(len(before), len(after)) > shownWhole {
		before, after = append(Without(before, after), "..."), append(Without(after, before), "...")
	}
	return []Change{{Field: "permissions", Before: bracketed(before), After: bracketed(after)}}
}

// singleSpaced hides what a backend may do to white space, such as storing a line break as a space.
func singleSpaced(text string) string { return strings.Join(strings.Fields(text), " ") }
