package rehearsal

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"

	"github.com/rolesync/rolesync/internal/backend"
	"github.com/rolesync/rolesync/internal/plan"
)

// Source makes the reads that no listing replaces.
type Source interface {
	// Access returns the user with the direct and the inherited roles told apart.
	Access(ctx context.Context, user backend.User) (backend.User, error)
	Details(ctx context.Context, user backend.User, attributes []string) (backend.Details, error)
}

// Organization is a copy in memory that takes the writes of a rehearsal. It implements plan.Observed.
type Organization struct {
	identity backend.Identity
	// source is nil for an organization that is made up.
	source Source

	roles     map[string]backend.Role
	roleNames map[plan.Key][]string
	users     map[string]backend.User
	userIDs   map[plan.Key][]string
	holders   map[string]map[string]bool
	details   map[string]backend.Details
	// fetched are the direct targets that need no further read.
	fetched map[plan.Target]bool
}

// NewOrganization copies roles and users. The source may be nil.
func NewOrganization(identity backend.Identity, roles iter.Seq[backend.Role], users iter.Seq[backend.User], source Source) *Organization {
	o := &Organization{
		identity: identity, source: source,
		roles: map[string]backend.Role{}, roleNames: map[plan.Key][]string{},
		users: map[string]backend.User{}, userIDs: map[plan.Key][]string{}, holders: map[string]map[string]bool{},
		details: map[string]backend.Details{}, fetched: map[plan.Target]bool{},
	}
	for role := range roles {
		o.putRole(role)
	}
	for user := range users {
		o.putUser(user)
	}
	return o
}

func (o *Organization) Identity() backend.Identity       { return o.identity }
func (o *Organization) AllRoles() iter.Seq[backend.Role] { return maps.Values(o.roles) }
func (o *Organization) AllUsers() iter.Seq[backend.User] { return maps.Values(o.users) }

// Settled is always true, since a write to the copy shows at once.
func (*Organization) Settled(plan.Target) bool { return true }

func (o *Organization) Role(name string) (backend.Role, bool) {
	role, found := o.roles[name]
	return role, found
}

func (o *Organization) RolesLike(key plan.Key) []backend.Role {
	return slices.Collect(lookUp(o.roles, slices.Values(o.roleNames[key])))
}

func (o *Organization) Users(key plan.Key) []backend.User {
	return slices.Collect(lookUp(o.users, slices.Values(o.userIDs[key])))
}

func (o *Organization) Holders(role string) iter.Seq[backend.User] {
	return lookUp(o.users, maps.Keys(o.holders[role]))
}

func (o *Organization) Details(userID string) (backend.Details, bool) {
	details, read := o.details[userID]
	return details, read
}

func lookUp[T any](table map[string]T, keys iter.Seq[string]) iter.Seq[T] {
	return func(yield func(T) bool) {
		for key := range keys {
			if !yield(table[key]) {
				return
			}
		}
	}
}

// WithInherited returns the user as a read of their own shows them. A listing leaves inherited roles
// out, or takes them for direct ones.
func (o *Organization) WithInherited(ctx context.Context, userID string) (backend.User, error) {
	_, err := o.fetch(ctx, plan.Target{Kind: plan.TargetAccess, Name: userID}, nil)
	return o.users[userID], err
}

// fetch reads a direct target once, and reports whether this was that time.
func (o *Organization) fetch(ctx context.Context, target plan.Target, attributes []string) (fresh bool, err error) {
	user, exists := o.users[target.Name]
	if !target.Direct() || !exists || o.fetched[target] {
		return false, nil
	}
	o.fetched[target] = true
	if target.Kind == plan.TargetDetails {
		var details backend.Details
		if o.source != nil {
			details, err = o.source.Details(ctx, user, attributes)
		}
		o.details[user.ID] = details
	} else if o.source != nil {
		if user, err = o.source.Access(ctx, user); err == nil {
			o.putUser(user)
		}
	}
	return true, err
}

// apply does what backend.Client promises for the step.
func (o *Organization) apply(step *plan.Step, baseRole string) {
	user := o.users[step.User.ID]
	switch step.Action {
	case plan.CreateRole, plan.UpdateRole:
		old, role := o.roles[step.Role.Name], step.Role
		role.DisplayName, role.Incarnation, role.KeyCount = cmp.Or(role.DisplayName, old.DisplayName), old.Incarnation, old.KeyCount
		o.putRole(role)
	case plan.DeleteRole:
		delete(o.roles, step.Role.Name)
		dropFrom(o.roleNames, plan.RoleKey(step.Role.Name), step.Role.Name)
	case plan.Grant:
		if !o.identity.Capabilities.Has(backend.SeveralRoles) {
			user.Roles = nil
		}
		user.Roles = slices.Sorted(slices.Values(slices.Concat(user.Roles, []string{step.Role.Name})))
		o.putUser(user)
	case plan.Revoke:
		user.Roles = orBase(plan.Without(user.Roles, []string{step.Role.Name}), baseRole)
		o.putUser(user)
	case plan.CreateAccount:
		user = backend.User{ID: "new account " + step.Account.Username, Roles: orBase(nil, baseRole)}
		o.fetched[plan.Target{Kind: plan.TargetAccess, Name: user.ID}] = true
		o.fetched[plan.Target{Kind: plan.TargetDetails, Name: user.ID}] = true
		o.patchAccount(user, step.Account)
	case plan.UpdateAccount:
		o.patchAccount(user, step.Account)
	case plan.DeleteAccount:
		o.removeUser(user.ID)
	}
}

func orBase(roles []string, baseRole string) []string {
	if len(roles) == 0 && baseRole != "" {
		return []string{baseRole}
	}
	return roles
}

func (o *Organization) patchAccount(user backend.User, change backend.Account) {
	user.Profile = backend.Profile{
		Username: cmp.Or(change.Username, user.Username), Email: cmp.Or(change.Email, user.Email),
		FirstName: cmp.Or(change.FirstName, user.FirstName), LastName: cmp.Or(change.LastName, user.LastName),
		Locale: cmp.Or(change.Locale, user.Locale), Phone: cmp.Or(change.Phone, user.Phone),
	}
	o.putUser(user)
	attributes := map[string]string{}
	maps.Copy(attributes, o.details[user.ID].Attributes)
	maps.Copy(attributes, change.Attributes)
	o.details[user.ID] = backend.Details{Mark: change.Mark, Attributes: attributes}
}

func (o *Organization) putRole(role backend.Role) {
	if _, exists := o.roles[role.Name]; !exists {
		key := plan.RoleKey(role.Name)
		o.roleNames[key] = append(o.roleNames[key], role.Name)
	}
	o.roles[role.Name] = role
}

func (o *Organization) putUser(user backend.User) {
	o.removeUser(user.ID)
	o.users[user.ID] = user
	for _, key := range plan.UserKeys(user) {
		o.userIDs[key] = append(o.userIDs[key], user.ID)
	}
	for _, role := range user.Roles {
		if o.holders[role] == nil {
			o.holders[role] = map[string]bool{}
		}
		o.holders[role][user.ID] = true
	}
}

func (o *Organization) removeUser(id string) {
	user, exists := o.users[id]
	if !exists {
		return
	}
	delete(o.users, id)
	for _, key := range plan.UserKeys(user) {
		dropFrom(o.userIDs, key, id)
	}
	for _, role := range user.Roles {
		delete(o.holders[role], id)
	}
}

func dropFrom(index map[plan.Key][]string, key plan.Key, item string) {
	index[key] = slices.DeleteFunc(index[key], func(other string) bool { return other == item })
}
