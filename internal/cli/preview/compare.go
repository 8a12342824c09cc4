package preview

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/cli/access"
	"github.com/rolesync/rolesync/internal/cli/dryrun"
	"github.com/rolesync/rolesync/internal/plan"
)

// Before is the state before the dry run.
type Before struct {
	organization *dryrun.Organization
	// expiries is nil if the current bindings are not known.
	expiries dryrun.Expiries
	windows  []dryrun.Window
	groups   dryrun.Groups
}

// NewBefore records a dry run that has not begun. organization must be a copy that the run does not change.
func NewBefore(run dryrun.DryRun, organization *dryrun.Organization, knowsBindings bool) Before {
	before := Before{organization: organization, groups: run.Groups()}
	if knowsBindings {
		before.expiries, _ = run.Expiries()
		before.windows = run.Windows()
	}
	return before
}

// Of compares the states of one organization before and after a dry run.
func Of(ctx context.Context, before Before, after dryrun.DryRun, outcome dryrun.Outcome) (*Preview, error) {
	p := newPreview()
	c := comparison{
		Preview: p, connection: after.Cluster.Connection(after.Connection), before: before.organization, after: after.Organization,
		groupsBefore: before.groups, groupsAfter: after.Groups(),
	}
	roles, people := map[string]bool{}, map[string]backend.User{}
	for _, write := range outcome.Writes {
		c.addWrite(write)
		switch target := write.Target(); target.Kind {
		case plan.TargetRole:
			roles[target.Name] = true
			for holder := range c.after.Holders(target.Name) {
				people[holder.ID] = holder
			}
		case plan.TargetUser:
			people[target.Name] = write.User
		default:
			for _, created := range c.after.Users(target.Key()) {
				people[created.ID] = created
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(roles)) {
		c.addRole(name)
	}
	for _, user := range access.SortUsers(maps.Values(people)) {
		if err := c.addPerson(ctx, user); err != nil {
			return nil, err
		}
	}
	for _, warning := range outcome.Warnings {
		p.warn("%s", warning)
	}
	expiries, _ := after.Expiries()
	c.addExpiryChanges(before.expiries, expiries, people)
	c.addNewEnds()
	c.addWindows(before.windows, after.Windows())
	return p, nil
}

type comparison struct {
	*Preview
	connection                *plan.Connection
	before, after             *dryrun.Organization
	groupsBefore, groupsAfter dryrun.Groups
}

var accountActions = map[plan.Action]Action{plan.CreateAccount: Create, plan.UpdateAccount: Update, plan.DeleteAccount: Delete}

func (c comparison) addWrite(write dryrun.Write) {
	user := cmp.Or(write.User.Label(), write.Account.Username)
	c.Writes = append(c.Writes, Write{Action: write.Action, Role: write.Role.Name, Scope: write.Scope, User: user, By: write.By.String()})
	if action, onAccount := accountActions[write.Action]; onAccount {
		c.Accounts = append(c.Accounts, AccountChange{User: user, Action: action, Before: write.Before, After: write.After})
	}
	if write.Grace > 0 {
		c.warn("no binding names role %q of %q, so it is revoked once it has been unmanaged for %s", write.Role.Name, user, write.Grace)
	}
	if write.Delay > 0 {
		c.warn("deletions take effect only after the connection's revocationDelay of %s", write.Delay)
	}
	if traits := c.connection.Traits; write.Action == plan.Grant && slices.Contains(traits.EveryProductRoles, write.Role.Name) {
		c.warn("%q gets role %q, which covers every product of %s, not only what this plan lists", user, write.Role.Name, traits.Name)
	}
}

func (c comparison) addRole(name string) {
	old, existed := c.before.Role(name)
	role, exists := c.after.Role(name)
	change := RoleChange{
		Role: name, Action: Update, Difference: differenceOf(c.connection.Effective(old.Permissions), c.connection.Effective(role.Permissions)),
	}
	switch {
	case !existed:
		change.Action = Create
	case !exists:
		change.Action = Delete
	default:
		change.Details = roleDetails(c.connection.RoleChanges(old, role), role)
	}
	if role.IsDefault && !old.IsDefault {
		c.warn("role %q becomes the default, so every new member gets it", name)
	}
	if old.KeyCount > 0 && !change.empty() {
		c.warn("role %q is also held by %s, whose access changes with it", name, plan.APIKeys(old.KeyCount))
	}
	c.Roles = append(c.Roles, change)
}

func roleDetails(changes []plan.Change, role backend.Role) []string {
	var details []string
	for _, change := range changes {
		switch {
		case change.Field == "permissions":
		case change.Field != "mark":
			details = append(details, fmt.Sprintf("%s: %s -> %s", change.Field, change.Before, change.After))
		case role.Mark == "":
			details = append(details, "released: loses its ownership mark")
		default:
			details = append(details, "adopted: gets the ownership mark")
		}
	}
	return details
}

// addPerson treats an account that does not exist, before or after, as holding no role.
func (c comparison) addPerson(ctx context.Context, person backend.User) error {
	old, err := c.before.UserInFull(ctx, person.ID)
	if err != nil {
		return err
	}
	user, err := c.after.UserInFull(ctx, person.ID)
	if err != nil {
		return err
	}
	had, unknownBefore := c.permissionsOf(c.before, old)
	has, unknownAfter := c.permissionsOf(c.after, user)
	change := PersonChange{
		User: cmp.Or(user.Label(), old.Label()), RolesBefore: append([]string{}, old.Roles...), RolesAfter: append([]string{}, user.Roles...),
		Email: cmp.Or(user.Email, old.Email), Difference: differenceOf(had, has),
		GroupsBefore: groupsOf(old, c.groupsBefore), GroupsAfter: groupsOf(user, c.groupsAfter),
		UnknownRoles: slices.Compact(slices.Sorted(slices.Values(slices.Concat(unknownBefore, unknownAfter)))),
		Scopes:       c.scopeChange(old, user), NoZone: c.withoutZone(c.after, user),
	}
	if !change.gains() && !change.loses() && slices.Equal(old.Roles, user.Roles) {
		return nil
	}
	c.People = append(c.People, change)

	if administrator := c.connection.Traits.AdministratorRole; old.Holds(administrator) != user.Holds(administrator) {
		c.warn("%q changes to or from role %q, which %s may refuse to the operator's credential; check the object's status after applying",
			change.User, administrator, c.connection.Traits.Name)
	}
	if failure := c.after.ScopeFailure(); failure != nil {
		c.warn("not all scopes could be read, so people may keep zones that this plan does not show: %v", failure)
	}
	for _, inherited := range user.Inherited {
		c.warn("%q keeps role %q from %s, which no binding can take away", change.User, inherited.Role, inherited.Source)
	}
	return nil
}

// groupsOf leaves out the roles that groups have claimed and the user does not hold.
func groupsOf(user backend.User, groups dryrun.Groups) map[string][]string {
	held := maps.Clone(groups[user.ID])
	maps.DeleteFunc(held, func(role string, _ []string) bool { return !user.Holds(role) })
	return held
}

// permissionsOf returns the effective permissions of a user's direct and inherited roles, and the
// roles whose permissions the backend does not show. It leaves out those that the user has no zone for.
func (c comparison) permissionsOf(organization plan.Observed, user backend.User) (permissions, unknownRoles []string) {
	names := slices.Clone(user.Roles)
	for _, inherited := range user.Inherited {
		names = append(names, inherited.Role)
	}
	for _, name := range names {
		if role, exists := organization.Role(name); exists && !role.PermissionsUnknown {
			permissions = append(permissions, role.Permissions...)
		} else {
			unknownRoles = append(unknownRoles, name)
		}
	}
	permissions = c.connection.Effective(permissions)
	if c.withoutZone(organization, user) {
		permissions = slices.DeleteFunc(permissions, c.connection.NeedsZone)
	}
	return permissions, unknownRoles
}
